from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.contract.errors import InputError
from monitor.offline.tables import source
from tests.offline.replay.support import read, signal

MOMENT = "2024-03-15T14:05:00Z"


def table(*times, header="time"):
    return f"{header};x\n" + "".join(f"{time};{row}\n" for row, time in enumerate(times))


def iso(moment):
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-15T14:05:00Z",
        "2024-03-15 14:05",
        "2024-03-15T15:05:00.000+01:00",
        "2024-03-15 09:05:00 -0500",
        "2024-03-15 15:05:00 CET",
        "2024/03/15 14:05:00",
        "15.03.2024 14:05:00",
        "15.03.2024 14.05.00",
        "15/03/24 14:05",
        "3/15/2024 2:05:00 PM",
        "15-Mar-24 14:05:00",
        "March 15, 2024 2:05 pm",
        "Fri, 15 Mar 2024 14:05:00 GMT",
        "Fri Mar 15 14:05:00 2024",
        "15 mars 2024 14h05",
        "15. März 2024 14:05 Uhr",
        "15MAR2024:14:05:00",
        "2024年3月15日 14:05",
        "20240315T140500Z",
        "20240315140500",
        "1710511500",
        "1710511500.0",
        "1710511500000",
        "1710511500000000",
        "1710511500000000000",
        "45366.586806",
        "45366,5868055556",
    ],
)
def test_a_time_is_read_however_it_is_written(tmp_path, written):
    assert read(tmp_path, table(written)).times == [MOMENT]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date;Time", "15.03.2024;14:05:00"),
        ("Time;Date", "14:05;2024-03-15"),
        ("Date;Time;AM/PM", "3/15/2024;2:05:00;PM"),
        ("Date;Time", "45366;0,586805556"),
        ("year;month;day;hour;minute", "2024;3;15;14;5"),
        ("Time (UTC+02:00)", "2024-03-15 16:05"),
        ("time;zone", "2024-03-15 15:05;CET"),
    ],
)
def test_a_time_may_be_spread_over_columns_and_the_header(tmp_path, header, cells):
    assert read(tmp_path, table(cells, header=header)).times == [MOMENT]


def test_twelve_oclock_is_midnight_then_noon(tmp_path):
    found = read(tmp_path, table("3/15/2024 12:00 AM", "3/15/2024 12:00 PM", "3/15/2024 24:00"))
    assert found.times == ["2024-03-15T00:00:00Z", "2024-03-15T12:00:00Z", "2024-03-16T00:00:00Z"]


def test_a_date_that_is_ambiguous_throughout_is_refused_with_its_flags(tmp_path):
    text = table("03/04/2024 10:00", "03/04/2024 11:00")
    with pytest.raises(InputError, match=r"line 2: .*--day-first or --month-first"):
        read(tmp_path, text)
    assert read(tmp_path, text, date_order="day").times[0] == "2024-04-03T10:00:00Z"
    assert read(tmp_path, text, date_order="month").times[0] == "2024-03-04T10:00:00Z"


def test_the_last_row_settles_the_order_of_the_first(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_CHARACTERS", 200)
    text = table(*[f"03/04/2024 10:{minute:02}" for minute in range(60)], "03/25/2024 10:00")
    assert read(tmp_path, text).times[0] == "2024-03-04T10:00:00Z"


def test_dates_in_both_orders_are_refused(tmp_path):
    with pytest.raises(InputError, match="first"):
        read(tmp_path, table("13/04/2024 10:00", "14/04/2024 10:00", "04/15/2024 10:00"))


def test_rows_with_no_readable_time_are_skipped_and_counted(tmp_path):
    found = read(tmp_path, table(MOMENT, "2024-02-30T00:00:00Z", "Total", ""))
    assert found.times == [MOMENT]
    assert (
        "1 row used, 3 skipped (3 with no readable time, first on line 3)" in found.tally.summary()
    )


def test_a_zone_with_several_meanings_needs_the_signals_timezone(tmp_path):
    text = table("2024-01-15 08:05:00 CST")
    with pytest.raises(InputError, match=r"CST.*assets\.a\.signals\.x\.timezone"):
        read(tmp_path, text)
    found = read(tmp_path, text, signal('timezone = "America/Chicago"'))
    assert found.times == ["2024-01-15T14:05:00Z"]


@pytest.mark.parametrize("step_minutes", [10, 60])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Paris", (2023, 3, 25)),
        ("Europe/Paris", (2023, 10, 28)),
        ("America/New_York", (2023, 11, 4)),
        ("Australia/Sydney", (2023, 3, 31)),
    ],
)
def test_local_time_runs_evenly_through_a_clock_change(
    tmp_path, monkeypatch, zone, day, newest_first, step_minutes
):
    monkeypatch.setattr(source, "BLOCK_CHARACTERS", 100)
    start = datetime(*day, 20, tzinfo=UTC)
    moments = [start + timedelta(minutes=m) for m in range(0, 24 * 60, step_minutes)]
    rows = [f"{m.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M},{n}\n" for n, m in enumerate(moments)]
    text = "time,x\n" + "".join(rows[::-1] if newest_first else rows)
    found = read(tmp_path, text, signal(f'timezone = "{zone}"'))
    assert found.series["a.x"] == [(iso(moment), n) for n, moment in enumerate(moments)]


def test_each_tag_of_a_long_table_has_its_own_repeated_hour(tmp_path):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = [f"2023-10-29 {c},{tag},{n}\n" for tag in "yx" for n, c in enumerate(clocks)]
    found = read(tmp_path, "time,tag,value\n" + "".join(rows), signal('timezone = "Europe/Paris"'))
    assert found.values == [0, 1, 2, 3, 4, 5]
    assert found.times[3] == "2023-10-29T01:00:00Z"


def test_a_lone_row_in_the_repeated_hour_is_owned_up_to(tmp_path):
    text = table("2023-10-29 00:30", "2023-10-29 02:30", "2023-10-29 04:30")
    found = read(tmp_path, text, signal('timezone = "Europe/Paris"'))
    assert "some may be an hour out" in found.tally.summary()


def test_a_time_that_the_clocks_skipped_is_not_guessed(tmp_path):
    text = table("2023-03-26 01:30", "2023-03-26 02:30", "2023-03-26 03:30")
    found = read(tmp_path, text, signal('timezone = "Europe/Paris"'))
    assert found.values == [0, 2]
    assert found.tally.skipped == {"at a time that the clocks skipped": 1}


def test_the_time_column_can_be_named(tmp_path):
    text = f"time,measured,x\n2024-04-01T00:00:00Z,{MOMENT},1\n"
    assert read(tmp_path, text, time_column="measured").times == [MOMENT]


def test_times_that_a_spreadsheet_rounded_are_refused(tmp_path):
    with pytest.raises(InputError, match="rounded the times"):
        read(tmp_path, table("1.71051E+12", "1.71051E+12", "1.71052E+12"))


@settings(max_examples=60)
@given(
    st.lists(st.datetimes(datetime(1980, 1, 1), datetime(2024, 1, 1)), min_size=1, max_size=20),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d %b %Y %I:%M:%S.%f %p", "%B %d, %Y %H:%M:%S.%f"]),
)
def test_times_agree_with_the_standard_library(tmp_path, moments, style):
    found = read(tmp_path, table(*(moment.strftime(style) for moment in moments)))
    assert found.times == [iso(moment.replace(tzinfo=UTC)) for moment in sorted(moments)]
