"""Short runs of the long suite in benchmarks/faults."""

import pytest

from benchmarks.faults import backlog, decades, ordeals
from monitor.contract.time import HOUR


@pytest.mark.parametrize(
    ("fault", "rounds"),
    [(ordeals.kill, 3), (ordeals.restart_broker, 2), (ordeals.refuse_writes, 2)],
)
def test_results_and_events_are_those_of_replay_despite(tmp_path, fault, rounds):
    verdict = ordeals.ordeal(fault, rounds, tmp_path)
    assert verdict.events >= 10
    assert (verdict.difference, verdict.missing, verdict.invented) == (None, 0, 0)


def test_readings_shuffled_doubled_and_held_back_give_the_same_results(tmp_path):
    assert ordeals.ordeal(ordeals.disorder, 2, tmp_path).difference is None


def test_a_backlog_drains_in_bounded_memory_while_the_probes_answer(tmp_path):
    drained = backlog.drain(3, 2000, tmp_path)
    assert drained.failed_probes == 0
    assert 20 < drained.peak_megabytes < 300


def test_years_fit_the_documented_disk_and_survive_a_kill(tmp_path):
    aged = decades.age(2, tmp_path, 6 * HOUR)
    assert aged.difference is None
    assert aged.disk_megabytes < 2 * decades.DOCUMENTED_MEGABYTES_A_YEAR
    assert aged.megabytes_by_year[-1] < 1.15 * aged.megabytes_by_year[0]
