import numpy as np
import pytest

from tests.support.processes import cli, json_lines

ROWS = np.arange(120)
STEPPED = 50 + 20 * (ROWS >= 70) + np.random.default_rng(0).normal(size=len(ROWS))


def table(folder, header, lines):
    path = folder / "data.csv"
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


@pytest.mark.parametrize("method", ["default", "cusum"])
def test_prints_rows_counted_from_zero(tmp_path, method):
    path = table(tmp_path, "value", map(str, STEPPED))
    assert json_lines("segment", path, "--method", method) == [{"change_points": [70]}]


def test_a_row_with_no_number_keeps_its_place(tmp_path):
    lines = [f"{row},{'Bad' if row % 10 == 3 else value}" for row, value in enumerate(STEPPED)]
    assert json_lines("segment", table(tmp_path, "row,um", lines)) == [{"change_points": [70]}]


def test_one_of_several_columns_must_be_chosen(tmp_path):
    path = table(tmp_path, "power;shaft", [f"650;{v:.2f}".replace(".", ",") for v in STEPPED])
    refused = cli("segment", path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "--column" in refused.stderr
    assert json_lines("segment", path, "--column", "shaft") == [{"change_points": [70]}]
    assert json_lines("segment", path, "--column", "power") == [{"change_points": []}]


def test_describes_each_segment(tmp_path):
    summary, _, *segments = cli("segment", table(tmp_path, "v", map(str, STEPPED))).stdout.split(
        "\n"
    )
    assert summary == "1 change point in 120 rows"
    for line, rows in zip(segments, (ROWS[:70], ROWS[70:]), strict=False):
        slope = np.polyfit(rows, STEPPED[rows], 1)[0]
        expected = [rows[0], rows[-1], STEPPED[rows].mean(), slope]
        assert list(map(float, line.split())) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("lines", "flags", "cause"),
    [
        (["1", "2"], ["--method", "cusom"], 'did you mean "cusum"'),
        (["1", "2"], ["--column", "valeu"], "valeu"),
        (["Bad", "Bad"], [], "no numbers"),
        ([], [], "data.csv"),
    ],
)
def test_bad_input_is_named(tmp_path, lines, flags, cause):
    done = cli("segment", table(tmp_path, "value", lines), *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
