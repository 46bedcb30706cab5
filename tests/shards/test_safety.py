"""What a shard does when history is elsewhere, twice over, or gone."""

import shutil
import signal

from tests.shards.rig import ASSETS, Feed, cli, config, essence, named
from tests.support.broker import Peer

MOVER = named(1, 1)


def accepted(shards, name):
    view = shards.views().get(name)
    return view and view["signals"]["speed"]["readings"]["accepted"]


def run_two(shards, peer):
    """A new fleet with 30 hours of history. Returns the feed."""
    shards.start("0/2")
    shards.settle(2)
    shards.start("1/2")
    shards.settle(2)
    (feed := Feed(peer)).send(30)
    shards.wait(lambda: all(accepted(shards, name) == 30 for name in ASSETS))
    return feed


def test_with_a_shard_and_the_brokers_memory_gone_it_waits_for_a_backup(
    tmp_path, broker, peer, shards
):
    feed, copy = run_two(shards, peer), tmp_path / "copy.db"
    assert cli("backup", "-c", shards.running[1].config, "--shard=1/2", copy).returncode == 0
    shards.kill(1)
    shards.stop(0)
    broker.stop(keep_sessions=False)
    broker.start()

    daemon = shards.start(None)
    assert "shard 1 may have history" in shards.says(0, "start it")
    assert MOVER not in shards.views()
    with Peer(broker.port) as feed.peer:
        feed.send(10)
    shards.wait(lambda: accepted(shards, named(0, 0)) == 40)
    assert "locked" in cli("handover", "-c", daemon.config, "--from", copy).stderr
    shards.stop(0)

    assert cli("handover", "-c", daemon.config, "--from", daemon.config).returncode == 2
    assert "2 records moved" in cli("handover", "-c", daemon.config, "--from", copy).stdout
    shards.start(None)
    shards.settle(1)
    shards.wait(lambda: all(accepted(shards, name) == 40 for name in ASSETS))
    shards.wait(lambda: shards.views()[MOVER]["results"]["hours"]["values"]["starts"] >= 35)


def test_a_lost_volume_holds_up_its_own_assets_until_it_is_declared_lost(peer, shards):
    feed = run_two(shards, peer)
    shards.kill(1)
    shutil.rmtree(shards.directory / "disk1")
    feed.send(5)
    more = [*ASSETS, named(0, 0, skip=1)]
    shards.running[0].configure(config(more))
    shards.running[0].process.send_signal(signal.SIGHUP)
    shards.settle(2, more)

    daemon = shards.start("1/2")
    shards.says(1, "held by another store of shard 1")
    shards.stop(1)
    assert cli("handover", "-c", daemon.config, "--shard=1/2", "--lost", 7).returncode == 2
    assert cli("handover", "-c", daemon.config, "--shard=1/2", "--lost", 1).returncode == 0
    shards.start("1/2")
    shards.settle(2, more)
    # Those were queued for the lost store, and the waiting one left them alone.
    shards.wait(lambda: accepted(shards, MOVER) >= 5)
    assert accepted(shards, MOVER) < 30


def test_a_renamed_asset_finds_its_record(peer, shards):
    run_two(shards, peer)
    renamed = named(0, 0, skip=1)
    before = shards.wait(
        lambda: (
            (view := shards.views()[MOVER])["results"]["hours"]["time"].endswith("T03:13:20Z")
            and essence(view)
        )
    )
    others = [name for name in ASSETS if name != MOVER]
    edited = config([*others, renamed]) + f'renamed_from = "{MOVER}"\n'
    for number in (0, 1):
        shards.running[number].configure(edited)
        shards.running[number].process.send_signal(signal.SIGHUP)
        if number == 0:
            shards.says(0, "give it the same config")
    shards.settle(2, [*others, renamed])
    after = essence(shards.views()[renamed])
    assert after["results"]["hours"]["values"] == before["results"]["hours"]["values"]
    assert after["accepted"] == {"speed": 30, "wear": 30}


def test_two_owners_are_reported_until_one_retires_its_record(tmp_path, peer, shards):
    data = tmp_path / "history.csv"
    data.write_text(f"time,tag,value\n2023-01-01,plant/{MOVER}/speed,3000\n")
    daemon = shards.start("0/1")
    shards.settle(1)
    own = tmp_path / "disk1" / "config1" / "plant.toml"
    own.parent.mkdir(parents=True)
    shutil.copy(daemon.config, own)
    loaded = cli("replay", "-c", own, data, "--store", "--shard=1/2", "--asset", MOVER)
    assert loaded.returncode == 0, loaded.stderr
    shards.start("1/2")

    for number in (0, 1):
        shards.says(number, f"two owners of {MOVER}")
        assert shards.running[number].get("/readyz?exclude=handover")[0] == 503
        assert '"two owners"' in shards.running[number].log()
    peer.wait_for(f"turbine-monitor/{MOVER}/events", lambda one: one["type"] == "two_owners")

    shards.stop(0)
    assert cli("handover", "-c", daemon.config, "--retire", MOVER).returncode == 0
    shards.start("0/2")
    shards.settle(2)
    assert accepted(shards, MOVER) == 1
