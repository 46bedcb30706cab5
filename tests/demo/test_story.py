"""The simulated plant, without a broker."""

from itertools import pairwise

import numpy as np

from monitor.config.load import load_plant
from monitor.contract.plugins import plugin_names
from monitor.demo import gateway, story
from monitor.demo.run import write_plant

HOURS = 24 * story.HISTORY_DAYS


def test_every_built_in_estimator_kind_takes_part(tmp_path):
    assets = load_plant(write_plant(tmp_path)).assets.values()
    kinds = {plan.section.kind for asset in assets for plan in asset.estimators.values()}
    assert kinds == set(plugin_names("estimators"))


def test_the_story_is_the_same_every_time():
    def told():
        return [list(gateway.messages(*unit, 0, -1, HOURS)) for unit in story.plant().items()]

    assert told() == told()


def test_each_reading_and_command_is_sent_once_and_in_time_order_however_it_is_cut():
    unit = story.base_load_unit()
    cuts = [-1, unit.commands[0][0], *np.linspace(5000, HOURS, 7)]
    sent = []
    for after, until in pairwise(cuts):
        for _, payload in gateway.messages("unit1", unit, 0, after, until):
            sent += payload if isinstance(payload, list) else [payload]

    times = [row["time"] for row in sent]
    assert times == sorted(times)
    assert sum("command" in row for row in sent) == len(unit.commands)
    hours = unit.signals["speed"].hours
    assert [row["time"] / 3600 for row in sent if "speed" in row] == hours[hours <= HOURS].tolist()
