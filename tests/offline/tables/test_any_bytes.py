"""No file makes a reader hang, warn, or raise anything but InputError."""

import contextlib
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.contract.errors import InputError
from monitor.offline.tables import ReadOptions, read_column, read_table
from tests.offline.replay.support import read, write
from tests.offline.tables.test_savings import SAVINGS

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), pytest.mark.timeout(300)]
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "150"))

CONFIG = """
[assets.a.signals]
x = { topic = "plant/x", column = "Température", unit = "degC", timezone = "Europe/Paris" }
value = { topic = "plant/y", where = { host = "1" } }
"""
NAMES = ["time", "date", "x", "tag", "value", "quality", "host", "unit", "age", "year", "month",
         "day", "hour", "Time_ms", "x (degF)", "x_status", "Time (UTC+99)", ""]  # fmt: skip
CELLS = ["2024-03-15 00:00", "2023-10-29 02:30", "03/04/24", "31.12.9999 24:00", "12:30", "PM", "x",
         "0001-01-01", "1710511500", "45366.5", "20240315", "1e308", "-1e308", "nan", "inf", "0",
         "1", "192", "1,234", "1.234", "9" * 30, "5 K", "٣", "²", "İ", "Good", "a", "#", '"', '""',
         " ", "", "\0", "\x85", "CST", "2024-03-15T00:00+99:99", "99/99/99 99:99"]  # fmt: skip
SAMPLES = [
    *(text.encode() if isinstance(text, str) else text for text in SAVINGS.values()),
    b"time,tag,value,quality\n1710511500,x,1.5,192\n1710511560,y,2,0\n",
    b'{"tst":1710511500,"topic":"plant/x","payload":{"time":1710000000,"value":1}}\n'
    b'{"topic":"turbine-monitor/a/commands","payload":{"command":"replace","time":1710000000}}\n',
]


def read_in_every_way(folder, content):
    path = str(write(folder / "any", content))
    for reader in (
        lambda: read(folder, content, CONFIG),
        lambda: read_table(path, ReadOptions()),
        lambda: read_column(path, None, ReadOptions()),
    ):
        with contextlib.suppress(InputError):
            reader()


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5))
    cell = st.sampled_from(CELLS)
    usual = [draw(cell) for _ in names]
    if draw(st.booleans()):
        names, usual = ["time", "x", *names], [draw(st.sampled_from(CELLS[:11])), "1", *usual]
    row = st.tuples(*(st.just(one) | st.just(one) | cell for one in usual))
    rows = [names] * draw(st.integers(0, 1)) + draw(st.lists(row, max_size=6))
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, rows)) + draw(st.sampled_from("\n "))


@settings(max_examples=EXAMPLES)
@given(st.binary(max_size=200) | st.text(max_size=100).map(str.encode))
def test_random_bytes(tmp_path, content):
    read_in_every_way(tmp_path, content)


@settings(max_examples=2 * EXAMPLES)
@given(tables())
def test_tables_of_awkward_cells(tmp_path, content):
    read_in_every_way(tmp_path, content)


@settings(max_examples=EXAMPLES)
@given(st.integers(0, len(SAMPLES) - 1), st.data())
def test_damaged_files(tmp_path, sample, data):
    content = bytearray(SAMPLES[sample])
    for _ in range(data.draw(st.integers(1, 3))):
        at = int(data.draw(st.floats(0, 1)) * len(content))
        content[at : at + data.draw(st.integers(0, 4))] = data.draw(st.binary(max_size=4))
    read_in_every_way(tmp_path, bytes(content))


@pytest.mark.parametrize(
    "piece", [",", '"', " ", "1", "1 ", "1,", "0:", "(", "[", "a_", "\n", '{"a":']
)
def test_long_runs_of_one_thing(tmp_path, piece):
    run = piece * (60_000 // len(piece))
    for content in (
        run,
        f"time,x\n2024-03-15 00:00,1\n{run},{run}\n",
        f"time,x,{run}\n1710511500,1,1\n",
    ):
        read_in_every_way(tmp_path, content)
