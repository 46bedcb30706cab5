"""Real historians' files give the values that their SOURCE.md states."""

from tests.offline.replay.support import read, signal
from tests.support.data import shared_data


def export(folder, name, keys):
    return read(folder, (shared_data("exports") / name).read_bytes(), signal(keys))


def test_pi_with_french_dates(tmp_path):
    found = export(tmp_path, "pi_french_dates.csv", 'column = "value"').series["a.x"]
    assert len(found) == 299
    assert found[0] == ("2013-06-06T00:04:00Z", 29.48000145)
    assert found[-1] == ("2013-06-07T00:54:00Z", 28.45999908)


def test_wincc_whose_second_time_column_settles_the_date(tmp_path):
    found = export(tmp_path, "wincc_long.csv", 'tag = "HumExt_RCEa"')
    assert (len(found.values), found.values[0], found.values[-1]) == (7, 76.5191, 77.03632)
    assert found.times[0] == "2025-11-10T00:00:57Z"


def test_grafana_series_as_rows(tmp_path):
    found = export(tmp_path, "grafana_series_rows.csv", 'tag = "Probe-1"')
    assert found.values[-1] == 50.95
    assert found.rejects["a.x"] == {"not_a_number": 2}


def test_influx_annotated_csv(tmp_path):
    keys = 'tag = "sensors_mean", where = { position = "balcony" }'
    found = export(tmp_path, "influx_annotated.csv", keys)
    assert len(set(found.times)) == 296
    assert found.times[0] == "2024-11-01T19:18:47.683000Z"


def test_tabs_with_bad_cells_and_short_years(tmp_path):
    found = export(tmp_path, "wwtp_bad_values.txt", 'column = "TSS_line3"').series["a.x"]
    assert found[0] == ("2013-01-01T00:05:00Z", 168.4570313)
    assert found[-1] == ("2013-01-02T00:55:00Z", 90.8203125)
