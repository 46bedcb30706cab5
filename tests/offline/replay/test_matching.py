import pytest

from monitor.contract.errors import InputError
from tests.offline.replay.support import read, signal

T1, T2 = "2024-03-15T00:00:00Z", "2024-03-15T01:00:00Z"
EVERY_NAME = signal('column = "C 1", tag = "Gen.MW", topic = "plant/gateway"')
FLEET = """
[templates.unit.signals]
x = { topic = "plant/{asset}/x" }
[assets.a]
template = "unit"
[assets.b]
template = "unit"
"""
DEVICES = f"time,tag,device,value\n{T1},x,left,1\n{T1},x,right,2\n{T2},x,left,3\n"


@pytest.mark.parametrize("name", ["C 1", "c_1", "x", "a.x", "Gen.MW", "gen.mw", "plant/gateway"])
def test_a_signal_is_matched_by_column_name_tag_or_topic(tmp_path, name):
    assert read(tmp_path, f"time,y,{name}\n{T1},1,2\n", EVERY_NAME).values == [2]
    assert read(tmp_path, f"time,tag,value\n{T1},y,1\n{T1},{name},2\n", EVERY_NAME).values == [2]


def test_only_the_strongest_match_feeds_a_signal(tmp_path):
    assert read(tmp_path, f"time,x,C 1,Gen.MW\n{T1},1,2,3\n", EVERY_NAME).values == [2]
    assert read(tmp_path, f"time,tag,value\n{T1},x,1\n{T2},C 1,2\n", EVERY_NAME).values == [2]


@pytest.mark.parametrize("tag", ['say "hi", twice', "a/b\\c", "Температура", "振動", "17"])
def test_tags_may_hold_quotes_slashes_and_other_scripts(tmp_path, tag):
    quoted = tag.replace('"', '""')
    text = f'time,tag,value\n{T1},"{quoted}",1.5\n{T2},"{quoted}",2.5\n'
    assert read(tmp_path, text, signal(f"tag = '{tag}'")).values == [1.5, 2.5]


@pytest.mark.parametrize(
    "text",
    [
        f"{T1},x,1.5,Good\n{T1},y,9,Good\n{T2},x,2.5,Bad\n",
        f"x,{T1},1.5\ny,{T1},9\n",
        f"id,Tag Name,Timestamp,Measured,Comment\n1,x  ,{T1},1.5,checked\n2,y,{T1},9,\n",
    ],
)
def test_long_tables_are_known_by_their_shape(tmp_path, text):
    assert read(tmp_path, text).series["a.x"] == [(T1, 1.5)]


def test_no_match_lists_the_columns_and_tags_found(tmp_path):
    with pytest.raises(InputError, match=r"no column matches .* its columns are time, p, q"):
        read(tmp_path, f"time,p,q\n{T1},1,2\n")
    with pytest.raises(InputError, match="its tags are p, q"):
        read(tmp_path, f"time,tag,value\n{T1},p,1\n{T1},q,2\n")


def test_two_columns_of_one_name_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"x, x all fit assets\.a\.signals\.x"):
        read(tmp_path, f"time,x,x\n{T1},1,2\n")


@pytest.mark.parametrize(
    "text", [DEVICES, DEVICES.replace("tag,", "").replace("x,", "").replace("value", "x")]
)
def test_several_series_under_one_name_need_a_where(tmp_path, text):
    with pytest.raises(InputError, match=r'device is left, right; .* where = \{ "device" = "left"'):
        read(tmp_path, text)
    assert read(tmp_path, text, signal('where = { device = "left" }')).values == [1, 3]


def test_a_column_that_fits_two_assets_needs_the_flag(tmp_path):
    text = f"time,x\n{T1},1\n"
    with pytest.raises(InputError, match=r"a\.x, b\.x; give --asset"):
        read(tmp_path, text, FLEET)
    assert read(tmp_path, text, FLEET, assets=["b"]).series == {"b.x": [(T1, 1)]}


@pytest.mark.parametrize(
    "text",
    [
        f"time,plant/a/x,plant/b/x\n{T1},1,2\n",
        f"time,a.x,b.x\n{T1},1,2\n",
        f"time,turbine,x\n{T1},a,1\n{T1},b,2\n{T1},c,3\n",
        f"time,asset,tag,value\n{T1},a,x,1\n{T1},b,x,2\n",
    ],
)
def test_one_file_may_hold_a_fleet(tmp_path, text):
    assert read(tmp_path, text, FLEET).series == {"a.x": [(T1, 1)], "b.x": [(T1, 2)]}


def test_assets_that_share_a_measurement_both_get_it(tmp_path):
    found = read(tmp_path, f"time,x\n{T1},1\n", FLEET.replace("{asset}", "site"))
    assert found.series == {"a.x": [(T1, 1)], "b.x": [(T1, 1)]}


def test_a_column_that_one_asset_names_does_not_feed_anothers_namesake(tmp_path):
    config = signal('column = "x"') + '[assets.b.signals]\nx = { column = "x2" }\n'
    assert read(tmp_path, f"time,x\n{T1},1\n", config).series == {"a.x": [(T1, 1)]}


def test_each_signal_may_have_its_own_time_column(tmp_path):
    assert read(tmp_path, f"Time,y,Time,x\n{T1},1,{T2},2\n").series["a.x"] == [(T2, 2)]


def test_an_hour_counter_is_not_taken_for_a_spreadsheet_date(tmp_path):
    text = "date,Run Time\n2024-03-15,45000.5\n2024-03-16,45024.5\n"
    found = read(tmp_path, text, signal('column = "Run Time"'))
    assert found.series["a.x"] == [(T1, 45000.5), ("2024-03-16T00:00:00Z", 45024.5)]


def test_a_signal_may_have_a_name_that_labels_often_have(tmp_path):
    text = f"time,position\n{T1},1\n{T1},2\n{T2},1\n{T2},2\n"
    assert read(tmp_path, text, signal('column = "position"')).values == [1, 2, 1, 2]


def test_a_tag_on_another_topic_is_another_series(tmp_path):
    text = f"time,topic,tag,value\n{T1},plant/other,Gen.MW,1\n"
    with pytest.raises(InputError, match="no column or tag matches"):
        read(tmp_path, text, EVERY_NAME)
    assert read(tmp_path, f"{text}{T1},plant/gateway,Gen.MW,2\n", EVERY_NAME).values == [2]
