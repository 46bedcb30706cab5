import json
from collections import Counter

import pytest

from monitor.cli import main
from monitor.service.shards.placement import as_shard, owner
from tests.shards.rig import config
from tests.support.daemon import Daemon
from tests.support.plant import plant_of
from tests.support.processes import cli, wait_for

NAMES = [f"unit{number}" for number in range(6000)]


@pytest.mark.parametrize("count", [1, 2, 3, 9])
def test_an_added_shard_takes_an_even_share_and_nothing_else_moves(count):
    after = {name: owner(name, count + 1) for name in NAMES}
    assert {after[name] for name in NAMES if after[name] != owner(name, count)} == {count}
    for size in Counter(after.values()).values():
        even = len(NAMES) / (count + 1)
        assert abs(size - even) < 4 * even**0.5


def test_the_hash_is_the_same_in_every_release():
    assert [owner(name, 10) for name in NAMES[:12]] == [3, 4, 7, 0, 3, 6, 1, 5, 0, 5, 2, 8]


def test_each_shard_has_its_own_session_store_and_port():
    shards = [as_shard(plant_of(config()), number) for number in (0, 1, 12)]
    assert [(one.mqtt.client_id, one.store.path.name, one.http.listen) for one in shards] == [
        ("turbine-monitor", "monitor.db", "127.0.0.1:9470"),
        ("turbine-monitor-1", "monitor.shard1.db", "127.0.0.1:9471"),
        ("turbine-monitor-12", "monitor.shard12.db", "127.0.0.1:9482"),
    ]


def test_shards_that_share_a_configured_port_all_start_and_are_found(tmp_path, broker):
    daemon = Daemon(tmp_path, broker.url, config(), arguments=["--shard", "1/2"])
    holder = daemon.start(ready=False).process
    daemon.arguments = ["--shard", "0/2"]

    def served():
        return json.loads(cli("status", "-c", daemon.config, "--json").stdout or "{}").keys()

    try:
        daemon.start(ready=False)
        wait_for(lambda: served() == plant_of(config()).assets.keys(), "both shards")
        assert "is taken" in daemon.log()
    finally:
        daemon.kill()
        holder.kill()
        holder.wait()


@pytest.mark.parametrize("value", ["3/3", "-1/3", "0/0", "1", "a/b", "1/2/3", "", "0/99999", "١/٢"])
def test_a_bad_shard_is_refused_with_exit_2(value, tmp_path, capsys):
    (tmp_path / "plant.toml").write_text(config())
    try:
        status = main(["backup", "-c", str(tmp_path / "plant.toml"), f"--shard={value}", "out"])
    except SystemExit as stop:
        status = stop.code
    assert (status, "--shard" in capsys.readouterr().err) == (2, True)
