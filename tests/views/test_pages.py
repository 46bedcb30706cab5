"""What the status page says of each state that an asset can be in."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.contract.plugins import load_plugin
from monitor.contract.time import DAY, HOUR, LATEST, YEAR
from monitor.service.status_page import StatusPage
from monitor.views.pages import words
from monitor.views.pages.chart import Chart, number_axis, time_axis
from tests.support.plant import NOW, Stored
from tests.views.boards import LINER, board_after, board_of, fleet_of, page_of, text_of, wear

ALARM = (
    '[assets.unit1.alarms]\nlife = { watch = "liner.rul.p05", below = "200d", severity = "high" }'
)
COLOURED = re.compile(r'class="[^"]*\b(critical|high|medium|low|stale|banner)\b[^"]*"')


def board_at(tmp_path, name, *arguments, **options):
    (tmp_path / name).mkdir()
    return board_after(tmp_path / name, *arguments, **options)


def test_the_fleet_is_listed_worst_first(tmp_path):
    fleet = fleet_of(
        {
            "learning": board_at(tmp_path, "a", wear(1, days=1)),
            "later": board_at(tmp_path, "b", wear(0.01)),
            "sooner": board_at(tmp_path, "c", wear(0.1)),
            "soon": board_at(tmp_path, "d", wear(1)),
            "alarmed": board_at(tmp_path, "e", wear(0.5), LINER + ALARM),
            "spent": board_at(tmp_path, "f", wear(2)),
        }
    )
    listed = re.findall(r'class="unit">(\w+)<', page_of(fleet))
    assert listed == ["spent", "alarmed", "soon", "sooner", "later", "learning"]
    assert "3 of 6 units need attention" in text_of(fleet)


def test_a_row_says_what_by_when_and_why(tmp_path):
    # 29.5 µm of 100 are gone at 0.5 a day, which leaves 141 days from 1 January.
    text = text_of(board_after(tmp_path, wear(0.5), LINER + ALARM))
    assert "High unit1 liner may have under 200 days left life: not acknowledged" in text
    assert "wear is at 29.5 µm; limit 100 µm" in text
    assert re.search(r"2[01] May 2026 in 1(39|40) days About 140 days", text)


@pytest.mark.parametrize("query", [{}, {"asset": "unit1"}, {"view": "signals"}])
def test_all_is_grey_while_all_is_well(tmp_path, query):
    page = page_of(board_after(tmp_path, wear(0.1), LINER + ALARM), **query)
    assert len(COLOURED.findall(page)) == 1, "only the hidden banner for a lost daemon"


def test_a_part_that_is_due_needs_attention_without_any_alarm_rule(tmp_path):
    assert "Due soon unit1 liner is due in under 90 days" in text_of(board_after(tmp_path, wear(1)))


def test_a_silent_unit_is_dated_from_today_and_looks_stale(tmp_path):
    with Stored(tmp_path / "state.db", LINER) as stored:
        stored.take(wear(0.5))
        stored.asset.watch(NOW + YEAR, NOW)
        board = board_of(stored, NOW + YEAR)
    text = text_of(board)
    for expected in ("Due now", "No data from wear", "7 months ago", "stale: as of 1 Jan 2026"):
        assert expected in text
    assert "This rests on stale data." in text_of(board, asset="unit1")
    assert "Silent unit1 wear" in text_of(board, view="signals")


def test_old_data_is_dated_from_its_own_time_only_while_it_plays(tmp_path):
    with Stored(tmp_path / "state.db", LINER) as stored:
        stored.take(wear(0.1, until=NOW - 10 * YEAR))
        assert re.search(
            "OK unit1 data up to 1 Jan 2016 .* in 2.5 years", text_of(board_of(stored))
        )
        stored.restart()
        assert "Due now" in text_of(board_of(stored))


def test_a_shelved_alarm_is_shown_and_does_not_hide_a_part_that_is_due(tmp_path):
    with Stored(tmp_path / "state.db", LINER + ALARM) as stored:
        stored.take(wear(1))
        stored.command(command="shelve", alarm="life", by="shift-lead", **{"for": "2d"})
        text = text_of(board_of(stored))
    assert "Due soon" in text
    assert "shelved by shift-lead until 3 Jan 2026 00:00 UTC" in text


def test_cycles_are_never_called_days(tmp_path):
    config = LINER.replace("wear =", 'count = { topic = "n", unit = "cycles" }\nwear =')
    readings = [("count", time, 10.0 * n) for n, (_, time, _) in enumerate(wear(0.1))] + wear(0.1)
    text = text_of(board_after(tmp_path, readings, config + 'clock = "count"\nrul_horizon = 1e6'))
    assert re.search(r"in 2.5 years About 9,4\d0 cycles could be [\d,]+ to [\d,]+ cycles", text)


def test_commissioning_shows_the_age_and_why_readings_were_rejected(tmp_path):
    board = board_after(tmp_path, [*wear(0.1, until=NOW - 3 * HOUR), ("wear", NOW, 900.0)])
    reason = board.assets["unit1"]["signals"]["wear"]["rejects"][0]["reason"]
    text = text_of(board, view="signals")
    assert "Rejecting unit1 wear wear 5.91 µm 3 hours ago" in text
    assert f"60 accepted 1 out of range {reason} 900" in text


def test_a_superseded_inspection_is_marked(tmp_path):
    config = '[assets.unit1.estimators.rotor]\nkind = "damage_growth"'
    with Stored(tmp_path / "state.db", config) as stored:
        fields = {"command": "inspect", "estimator": "rotor", "reference": [255, 256, 254]}
        assert stored.command(**fields, id="a", age=90_000, aged=[200, 201, 202])["ok"]
        assert stored.command(**fields, id="b", supersedes="a", aged=[245, 246, 244])["ok"]
        text = text_of(board_of(stored), asset="unit1")
    assert "Corrects a b 90,000 hours aged: 245, 246, 244" in text
    assert "Inspected a (superseded) 90,000 hours aged: 200" in text


def test_a_failed_estimator_is_never_shown_as_well(tmp_path, monkeypatch):
    monkeypatch.setattr(load_plugin("estimators", "blr"), "observe_many", lambda *_: 1 / 0)
    text = text_of(board_after(tmp_path, wear(0.1)), asset="unit1")
    assert "Failed liner" in text
    assert "has failed and gives no figures: ZeroDivisionError" in text


@pytest.mark.parametrize(
    "details", [{"forecast": 3}, {"risk_matrix": {"bands": []}}, {"interaction": [1]}]
)
def test_a_plugins_odd_details_cost_one_chart_and_not_the_page(tmp_path, details):
    board = board_after(tmp_path, wear(0.5), LINER + ALARM)
    board.assets["unit1"]["results"]["liner"]["details"] = details
    assert "liner may have under" in text_of(board)
    assert "Life left, over time" in text_of(board, asset="unit1")


def test_the_present_is_shown_when_the_history_cannot_be_read(tmp_path):
    board = board_after(tmp_path, wear(0.5), LINER + ALARM)
    (tmp_path / "state.db").write_bytes(b"not a database" * 100)
    board.vitals.problems = ["the broker does not answer"]
    text = text_of(board, asset="unit1")
    for expected in ("history cannot be read", "liner may have under", "broker does not answer"):
        assert expected in text


def test_a_thousand_assets_come_a_page_at_a_time(tmp_path):
    well, due = board_at(tmp_path, "a", wear(0.1)), board_at(tmp_path, "b", wear(1))
    fleet = fleet_of({f"u{n:03}": due if n == 777 else well for n in range(1000)})

    def listed(**query):
        return re.findall(r'class="unit">(\w+)<', page_of(fleet, **query))

    assert listed()[:2] == ["u777", "u000"]
    assert len(page_of(fleet)) < 100_000
    assert len({name for page in range(1, 21) for name in listed(page=str(page))}) == 1000
    assert listed(find="U12") == [f"u12{n}" for n in range(10)]
    assert listed(page="x") == listed(page="-1") == listed(page="9" * 5000) == listed()
    assert StatusPage(fleet).render({"asset": "u1000"})[0] == 404


@pytest.mark.parametrize(
    ("days", "text"),
    [(0.5, "12 hours"), (89.9, "89 days"), (400, "13 months"), (1090, "2.9 years")],
)
def test_a_life_never_reads_longer_than_it_is(days, text):
    assert words.span(days * DAY) == text


@given(st.lists(st.floats(), max_size=4), st.lists(st.integers(0, LATEST), min_size=4, max_size=4))
def test_any_numbers_make_a_chart_that_holds_them(values, times):
    chart = Chart(time_axis(times), number_axis(values))
    chart.line(times[: len(values)], values)
    assert not re.search(r"\b(nan|inf)\b", chart.figure(""))
    shares = chart.y.shares([value for value in values if abs(value) < 1e300])
    assert np.all((shares > -1e-6) & (shares < 1 + 1e-6))
    assert 2 <= len(chart.y.ticks) <= 8
