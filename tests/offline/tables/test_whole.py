import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.contract.errors import InputError
from monitor.offline.tables import ReadOptions, read_column, read_table
from monitor.offline.tables.numbers import read_number, read_numbers
from tests.offline.replay.support import write


def saved(folder, text):
    return str(write(folder / "table.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "unit,age,value\nA,0,1.5\nA,250,2.5\nB,0,3\n",
        "Crack growth\n\n Unit ;Age (h);VALUE\nA;0;1,5\nA;250;2,5\nB;0;3\n",
        "A,0,1.5\nA,250,2.5\nB,0,3\n",
        "unit age value\nA 0 1.5\nA 250 2.5\nB 0 3\n",
    ],
)
def test_histories_are_read_by_their_plain_names(tmp_path, text):
    table = read_table(saved(tmp_path, text), ReadOptions())
    assert table.text("unit") == ["A", "A", "B"]
    assert table.numbers("age").tolist() == [0, 250, 0]
    assert table.numbers("value").tolist() == [1.5, 2.5, 3]


def test_reading_ends_with_the_rows_used_and_skipped(tmp_path, capsys):
    read_table(saved(tmp_path, "unit,age,value\nA,0,1\nA,1,Bad Input\nA,2,3\n"), ReadOptions())
    said = capsys.readouterr()
    assert '2 rows used, 1 skipped (1 with no number for "value", first on line 3)' in said.err
    assert not said.out


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2\n",
        "flow\n1,5\n2\n",
        "time,flow\n2024-01-01,1.5\n2024-01-02,2\n",
        "year,n2\n1871,1.5\n1872,2\n",
    ],
)
def test_a_lone_column_of_numbers_needs_no_name(tmp_path, text):
    assert read_column(saved(tmp_path, text), None, ReadOptions()).tolist() == [1.5, 2]


def test_several_columns_of_numbers_need_the_flag(tmp_path):
    path = saved(tmp_path, "Flow,Head\n1,2\n3,4\n")
    with pytest.raises(InputError, match="--column; its columns are Flow, Head"):
        read_column(path, None, ReadOptions())
    assert read_column(path, "head", ReadOptions()).tolist() == [2, 4]


def test_a_column_in_two_units_is_refused(tmp_path):
    with pytest.raises(InputError, match="mixes the units in, mm"):
        read_column(saved(tmp_path, "n,gap\n1,2 mm\n2,0.1 in\n"), "gap", ReadOptions())


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_table(str(tmp_path / "absent.csv"), ReadOptions())


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("−3", -3),
        ("3-", -3),
        ("1,5E-3", 0.0015),
        ("TRUE", 1),
    ],
)
def test_numbers_are_read_as_people_write_them(cell, value):
    assert read_number(cell)[0] == value


@pytest.mark.parametrize(
    "cell", ["Bad Input", "1_0", "1e999", "1.2.3", "12 34", "<5", "3 Error", "-"]
)
def test_what_only_looks_like_a_number_is_none(cell):
    assert math.isnan(read_number(cell)[0])


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(".,")
)
def test_numbers_are_read_to_the_last_bit(numbers, mark):
    cells = [repr(number).replace(".", mark) for number in numbers]
    assert read_numbers(cells, "\n".join(cells), mark)[0].tolist() == numbers


@pytest.mark.parametrize("cell", ["[2]", "{}", "null", "Infinity", "2\n3", "", "9" * 400])
def test_an_odd_cell_spoils_only_itself(cell):
    first, odd, last = read_numbers(["1", cell, "4"], f"1\n{cell}\n4", ".,")[0]
    assert (first, math.isnan(odd), last) == (1, True, 4)
