"""The status page and the reports in a real Chromium."""

import json

import numpy as np

from tests.support.daemon import Daemon
from tests.support.demo import Demo
from tests.support.processes import cli

MARKUP = """<img src=x onerror="document.title='ran'"><b id=injected>"""
NAME = """<i>a&b "1"?=%20"""
PLANT = f"""
[assets.{json.dumps(NAME)}.signals]
wear = {{ topic = "plant/gateway", tag = {json.dumps(MARKUP)}, unit = "<u>mm", column = "wear" }}
[assets.{json.dumps(NAME)}.estimators."<s>liner"]
kind = "blr"
signal = "wear"
threshold = 100
[assets.{json.dumps(NAME)}.alarms]
worn = {{ watch = "wear", above = 20, message = {json.dumps(f"worn {MARKUP}")} }}
"""


def shows(page, text):
    page.get_by_text(text).first.wait_for()


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    return page.evaluate("document.documentElement.scrollWidth") <= 360


def has_no_markup_from_outside(page):
    return page.locator("main img, main i, main u, main s, #injected").count() == 0


def test_the_demo_shows_an_alarm_arriving_and_opens_an_asset(page, tmp_path):
    with Demo(tmp_path) as demo:
        page.goto(demo.url)
        page.evaluate("window.neverReloaded = true")
        assert "Bearing oil" not in page.inner_text("main")
        demo.wait_until_live()
        shows(page, "Bearing oil is over")
        assert page.evaluate("window.neverReloaded")
        assert page.inner_text("h1") == "1 of 3 units needs attention"
        worst = page.locator("tbody tr").first.inner_text()
        assert all(text in worst for text in ("High", "unit1", "hp_shaft", "could be", "µm"))
        assert fits_a_phone(page)

        page.get_by_role("link", name="unit1").first.click()
        for text in (
            *("displacement and its forecast", "change began", "Life left, over time"),
            *("Life used", "Cost of each start", "Creep and fatigue", "Risk matrix"),
            *("Inspections and work", "Alarm acknowledged by shift-lead"),
        ):
            shows(page, text)
        assert "could not be drawn" not in page.inner_text("main")
        assert fits_a_phone(page)

        # An update leaves what the reader has unfolded as it is.
        page.locator("summary").first.click()
        updated = page.inner_text(".clock")
        page.get_by_text(updated).wait_for(state="detached")
        assert page.locator("details[open]").count() == 1

        page.get_by_role("link", name="Signals").click()
        shows(page, "signals arriving well")
        assert fits_a_phone(page)
        assert page.errors == []
        assert all(address.startswith(demo.url) for address in page.fetched)


def test_markup_shows_as_text_and_a_lost_daemon_shows_as_lost(page, tmp_path, broker, peer):
    with Daemon(tmp_path, broker.url, PLANT) as daemon:
        page.goto(f"http://127.0.0.1:{daemon.port}/")
        shows(page, "No reading has arrived yet")
        readings = [{"time": 1.7e9 + 86400 * day, MARKUP: day + day % 2} for day in range(30)]
        peer.publish_all(("plant/gateway", one) for one in readings)
        peer.publish("plant/gateway", {"time": 1.7e9 + 86400 * 31, MARKUP: f"bad {MARKUP}"})
        shows(page, f"worn {MARKUP}")
        assert has_no_markup_from_outside(page)

        page.get_by_role("link", name=NAME).first.click()
        command = {"command": "acknowledge", "alarm": "worn", "by": MARKUP, "note": f"so {MARKUP}"}
        peer.publish(f"turbine-monitor/{NAME}/commands", command)
        for text in (
            f"acknowledged by {MARKUP}",
            f"so {MARKUP}",
            f"gateway · {MARKUP}",
            "bad <img",
        ):
            shows(page, text)
        assert has_no_markup_from_outside(page)
        assert page.title().startswith(NAME)
        assert page.errors == []

        assert not page.is_visible("#lost")
        daemon.stop()
        shows(page, "The monitor is not answering")
        daemon.start()
        page.locator("#lost").wait_for(state="hidden")


def test_a_replay_report_is_one_file_and_changes_nothing_that_is_printed(page, tmp_path):
    config, data, report = (tmp_path / name for name in ("p.toml", "d.csv", "r.html"))
    config.write_text(PLANT)
    rows = (f"{1_700_000_000 + 86400 * day},{day + day % 2}\n" for day in range(60))
    data.write_text("time,wear\n" + "".join(rows))
    words = "replay", "-c", config, data, "--json"
    printed = cli(*words, "--report", report).stdout
    assert printed == cli(*words).stdout

    page.goto(report.as_uri())
    result = next(one for one in map(json.loads, printed.splitlines()) if "rul" in one)
    due = np.datetime64(result["rul"]["due"][:10]).item()
    assert f"Act on <s>liner by {due.day} {due:%b %Y}" in page.inner_text(".lead")
    for text in ("wear and its forecast", "Life left, over time", f"worn {MARKUP}"):
        shows(page, text)
    assert has_no_markup_from_outside(page)
    assert fits_a_phone(page)
    assert page.pdf().startswith(b"%PDF")
    assert (page.errors, page.fetched) == ([], [report.as_uri()])


def test_a_backtest_report_has_the_printed_scores_and_its_plots(page, tmp_path):
    data, report, chance = tmp_path / "d.csv", tmp_path / "r.html", np.random.default_rng(0)
    rows = (
        f"<i>{unit},{age},{age * (1 + unit / 5) + chance.normal(0, 0.5)}\n"
        for unit in range(4)
        for age in range(60)
    )
    data.write_text("unit,age,value\n" + "".join(rows))
    done = cli("backtest", "blr", data, "--threshold", 50, "--report", report, "--json")

    page.goto(report.as_uri())
    coverage = page.locator("tr", has_text="interval holds the truth").inner_text()
    assert coverage.endswith(f"{json.loads(done.stdout)['coverage']:.1%}")
    titles = " ".join(page.locator("figcaption").all_inner_texts())
    assert all(title in titles for title in ("α-λ accuracy", "Calibration", "Unit <i>3"))
    assert has_no_markup_from_outside(page)
    assert fits_a_phone(page)
    assert (page.errors, page.fetched) == ([], [report.as_uri()])
