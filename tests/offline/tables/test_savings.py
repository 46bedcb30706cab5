"""One table, saved in the many ways that people and programs save it."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import datetime

import openpyxl
import pytest

from monitor.contract.errors import InputError
from monitor.offline.tables import source
from tests.offline.replay.support import read, signal

CONFIG = signal('column = "Température"')
HEADER = "time,Température,other\n"
ROWS = "2024-03-15 00:00,1530.25,1\n2024-03-15 01:00,-2.5,2\n2024-03-15 02:00,7,3\n"
CLEAN = HEADER + ROWS
EXPECTED = [
    ("2024-03-15T00:00:00Z", 1530.25),
    ("2024-03-15T01:00:00Z", -2.5),
    ("2024-03-15T02:00:00Z", 7),
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def zipped(*texts):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for number, text in enumerate(texts):
            archive.writestr(f"{number}.csv", text)
    return packed.getvalue()


def workbook(*titles):
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for title in titles:
        sheet = book.create_sheet(title)
        sheet.append(["Daily log"])
        sheet.append(["time", "Température"])
        for hour, (_, value) in enumerate(EXPECTED):
            sheet.append([datetime(2024, 3, 15, hour), value])
    book.save(packed)
    return packed.getvalue()


SAVINGS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace("15 0", "15T0").replace(",", "   "),
    "decimal comma": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1530", "1.530"),
    "quoted thousands": CLEAN.replace("1530.25", '"1,530.25"'),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "separator hint": "sep=;\n" + SEMICOLONS,
    "title": "Unit 1 export\nFrom,2024-03-01 00:00\n\n" + CLEAN,
    "comments": "# exported\n" + HEADER + "# 5,6,7\n" + ROWS + "# end\n",
    "commented header": "# " + CLEAN,
    "unit row": HEADER + ",°C,rpm\n" + ROWS,
    "unit in header": CLEAN.replace("ure", "ure [°C]"),
    "header case": HEADER.upper().replace(",", " , ") + ROWS,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "header again": CLEAN.replace("2024-03-15 02", HEADER + "2024-03-15 02"),
    "columns move": CLEAN.replace(
        "2024-03-15 02:00,7,3", "time,other,Température\n2024-03-15 02:00,3,7"
    ),
    "line break in a cell": CLEAN.replace(",2\n", ',"two\nlines"\n'),
    "unsorted": HEADER + "".join(ROWS.splitlines(True)[at] for at in (2, 0, 1)),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "xlsx": workbook("log"),
}


@pytest.mark.parametrize("block", [64, source.BLOCK_CHARACTERS])
@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_gives_the_same_readings(tmp_path, monkeypatch, saving, block):
    monkeypatch.setattr(source, "BLOCK_CHARACTERS", block)
    found = read(tmp_path, SAVINGS[saving], CONFIG)
    assert found.series["a.x"] == EXPECTED
    assert (found.tally.used, found.tally.skipped.total()) == (3, 0)


def test_columns_with_no_header_are_matched_by_position(tmp_path):
    assert read(tmp_path, ROWS, signal("column = 2")).series["a.x"] == EXPECTED
    with pytest.raises(InputError, match="with no header, its columns are 1, 2, 3"):
        read(tmp_path, ROWS)


def test_a_lone_column_with_no_header_feeds_a_lone_signal(tmp_path):
    assert read(tmp_path, "2024-03-15 00:00,4\n2024-03-15 01:00,5\n").values == [4, 5]


def test_another_code_page_is_named_by_a_flag(tmp_path):
    text = CLEAN.replace("Température", "Температура").encode("cp1251")
    found = read(tmp_path, text, signal('column = "Температура"'), encoding="cp1251")
    assert found.series["a.x"] == EXPECTED


def test_a_comma_that_could_group_thousands_is_refused_with_its_flag(tmp_path):
    text = "time\tx\n2024-03-15 00:00\t1,234\n2024-03-15 01:00\t998\n"
    with pytest.raises(InputError, match=r"line 2: .*--decimal point or --decimal comma"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal=".").values == [1234, 998]
    assert read(tmp_path, text, decimal=",").values == [1.234, 998]


def test_several_sheets_are_refused_with_their_flag(tmp_path):
    with pytest.raises(InputError, match="--sheet: May, June"):
        read(tmp_path, workbook("May", "June"), CONFIG)
    assert read(tmp_path, workbook("May", "June"), CONFIG, sheet="june").series["a.x"] == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (HEADER, "no row holds a reading"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged or cut short"),
        (zipped(CLEAN, CLEAN), "give one table"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"\.xls"),
        ("a,Température\n1,2\n3,4\n", "no column holds dates and times"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, CONFIG)


def test_broken_rows_are_counted_and_the_rest_are_used(tmp_path):
    broken = '2024-03-15 03:00,1,2,3\n2024-03-15 04:00,"5,6\n2024-03-15 05:00,12'
    found = read(tmp_path, HEADER + ROWS * 3 + broken, CONFIG)
    assert set(found.series["a.x"]) == set(EXPECTED)
    assert found.tally.first_lines == {
        "with more cells than the header": 11,
        "with a quote that is never closed": 12,
        "with too few cells": 13,
    }


@pytest.mark.parametrize("place", [0, 1, 3, 4])
def test_a_line_over_a_mebibyte_is_skipped_and_counted(tmp_path, place):
    lines = CLEAN.splitlines(True)
    lines.insert(place, "2024-03-15 05:00,1," + "9" * 2**20 + "\n")
    found = read(tmp_path, "".join(lines), CONFIG)
    assert found.series["a.x"] == EXPECTED
    assert found.tally.skipped == {"over 1 MiB long": 1}
    assert found.tally.first_lines == {"over 1 MiB long": place + 1}
