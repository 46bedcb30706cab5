"""Boards as the daemon fills them, from the real engine and store."""

import dataclasses
import html
import re

from monitor.contract.time import DAY
from monitor.service.board import Board
from monitor.service.status_page import StatusPage
from tests.support.plant import NOW, Stored, plant_of

LINER = """
[assets.unit1.signals]
wear = { topic = "wear", unit = "um", range = [0, 500] }
[assets.unit1.estimators.liner]
kind = "blr"
signal = "wear"
threshold = 100
"""


def wear(per_day, days=60, until=NOW):
    """A line from zero, with a little noise."""
    first = until - (days - 1) * DAY
    return [("wear", first + n * DAY, per_day * (n + 0.1 * (n % 2))) for n in range(days)]


def view_of(asset):
    return {
        "results": {name: asset.result(name) for name in asset.plan.estimators},
        "alarms": {name: asset.alarm(name) for name in asset.alarm_names()},
        "signals": {name: asset.signal(name) for name in asset.plan.signals},
    }


def board_of(stored, now=NOW):
    plant = plant_of(f'[http]\nlisten = ":0"\n[store]\npath = "{stored.path}"\n{stored.config}')
    board = Board(plant, lambda: now, {stored.asset.plan.name: view_of(stored.asset)})
    board.vitals.problems = []
    return board


def board_after(directory, readings, config=LINER, now=NOW):
    with Stored(directory / "state.db", config) as stored:
        stored.take(sorted(readings, key=lambda reading: reading[1]))
        stored.checkpoint()
        return board_of(stored, now)


def fleet_of(boards):
    """One board, from a board of one asset for each name."""
    first = next(iter(boards.values()))
    plans = {k: dataclasses.replace(b.plant.assets["unit1"], name=k) for k, b in boards.items()}
    plant = dataclasses.replace(first.plant, assets=plans)
    views = {name: board.assets["unit1"] for name, board in boards.items()}
    return dataclasses.replace(first, plant=plant, assets=views)


def page_of(board, **query):
    return StatusPage(board).render(query)[1].decode()


def text_of(board, **query):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page_of(board, **query))).split())
