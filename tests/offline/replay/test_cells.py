import pytest

from monitor.contract.errors import InputError
from tests.offline.replay.support import read, signal


def table(header, *rows):
    return f"time,{header}\n" + "".join(f"2024-03-15 {n:02}:00,{r}\n" for n, r in enumerate(rows))


def test_words_are_rejected_and_an_empty_cell_is_no_reading(tmp_path):
    found = read(tmp_path, table("x", 1, "Bad Input", "", "I/O Timeout", "inf", "true"))
    assert found.values == [1, 1]
    assert found.rejects["a.x"] == {"not_a_number": 3}


def test_each_reject_is_counted_once_under_its_first_fault(tmp_path):
    text = table("x,quality", *["999,Good"] * 8, *["999,Bad"] * 7, "5,Good")
    text += "2999-01-01 00:00,5,Good\n1970-01-01 00:10,5,Good\n"
    found = read(tmp_path, text, signal("range = [0, 10]"))
    assert found.values == [5]
    assert found.rejects["a.x"] == {"out_of_range": 8, "bad_quality": 7, "future": 1, "too_late": 1}


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("quality", "Good", "Uncertain"),
        ("quality", "192", "0"),
        ("quality", "0", "2147483648"),
        ("quality", "true", "false"),
        ("StatusCode", "0x00000000", "0x80340000"),
        ("Validity", "1", "2"),
        ("Questionable", "False", "True"),
    ],
)
def test_a_reading_of_bad_quality_is_never_used(tmp_path, column, good, bad):
    found = read(tmp_path, table(f"tag,value,{column}", f"x,1,{good}", f"x,2,{bad}", f"x,3,{good}"))
    assert found.values == [1, 3]
    assert found.rejects["a.x"] == {"bad_quality": 1}


def test_quality_codes_of_no_known_dialect_are_refused_with_their_flag(tmp_path):
    text = table("tag,value,quality", "x,1,3", "x,2,0")
    with pytest.raises(InputError, match="--good-quality"):
        read(tmp_path, text)
    assert read(tmp_path, text, good_quality=("3",)).values == [1]
    assert read(tmp_path, text, signal("good_quality = [0]")).values == [2]


@pytest.mark.parametrize(
    "header", ["y,y_quality,x,x_quality", "y,Quality,x,Quality", "y,Status (y),x,Status (x)"]
)
def test_a_quality_column_judges_only_its_own_signal(tmp_path, header):
    assert read(tmp_path, table(header, "0,Bad,1,Good", "0,Good,2,Bad")).values == [1]


def test_the_machines_status_and_its_reactive_power_are_no_qualities(tmp_path):
    assert read(tmp_path, table("x,Q,status", "1,0,RUNNING", "2,35.5,STOPPED")).values == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        table("x (°F)", 212, 32),
        table("x", "212 °F", "0 °C"),
        table("tag,value,unit", "x,212,°F", "x,32,°F"),
    ],
)
def test_a_unit_that_the_file_states_is_converted_and_owned_up_to(tmp_path, text):
    found = read(tmp_path, text, signal('unit = "degC"'))
    assert found.values == pytest.approx([100, 0])
    assert "x is converted from °F to degC" in found.tally.summary()


def test_mixed_units_are_refused_where_the_signal_has_none(tmp_path):
    with pytest.raises(InputError, match="mixes the units mm and in"):
        read(tmp_path, table("x", "2 mm", "0.1 in"))
