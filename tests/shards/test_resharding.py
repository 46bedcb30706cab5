"""Real processes and a real broker: however the fleet is cut, it gives what one daemon gives."""

import csv
import json
import threading
from contextlib import contextmanager

from tests.shards.rig import ASSETS, Feed, cli, named
from tests.support.broker import Peer
from tests.support.processes import wait_for


def retained(broker):
    with Peer(broker.port, "turbine-monitor/#", "end") as late:
        late.publish("end", "{}")
        wait_for(lambda: late.payloads("end"))
        return {one.topic: one.payload for one in late.messages if one.retain}


def stored_events(daemon, shard, asset):
    done = cli("export", "-c", daemon.config, "--shard", shard, "--table=events", "--asset", asset)
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(done.stdout.lstrip("\ufeff").splitlines()))


def test_one_to_two_to_three_to_two_to_one_with_data_arriving(broker, peer, shards, alone):
    feed = Feed(peer)
    shards.start(None)
    shards.settle(1)
    feed.send(100)
    with feed:
        shards.start("0/2")
        shards.start("1/2")
        shards.settle(2)

        # In the order of a rolling update: the new shard first, which has to wait.
        shards.start("2/3")
        shards.says(2, "run it with --shard 1/3")
        shards.wait(lambda: shards.running[2].get("/readyz?exclude=handover")[0] == 200)
        assert (shards.running[2].get("/readyz")[0], shards.served()[2]) == (503, {})
        shards.start("1/3")
        shards.start("0/3")
        shards.settle(3)
    shards.assert_gives(alone.gives(feed))

    topics = retained(broker)
    assert [topics.get(f"turbine-monitor/status{end}") for end in ("", "/0", "/1", "/2")] == [
        None,
        *[b"online"] * 3,
    ]
    for name, view in shards.views().items():
        assert json.loads(topics[f"turbine-monitor/{name}/alarms/high"]) == view["alarms"]["high"]
    assert all(message.payload for message in peer.messages if "/unit" in message.topic)

    with feed:
        shards.start("2/2", "--allow-drain")
        shards.start("1/2")
        shards.start("0/2")
        shards.settle(2)
        shards.stop(2)

        shards.start(None)
        shards.start("1/1", "--allow-drain")
        shards.settle(1)
        shards.stop(1)
    shards.assert_gives(alone.gives(feed))
    statuses = [one for one in retained(broker) if one.startswith("turbine-monitor/status")]
    assert statuses == ["turbine-monitor/status"]
    kinds = [event["type"] for event in stored_events(shards.running[0], "0/1", named(1, 2))]
    assert (kinds.count("handover"), kinds.count("command")) == (4, (feed.hours + 4) // 10)
    for name in ASSETS:
        events = peer.records(f"turbine-monitor/{name}/events")
        assert len({one["id"] for one in events if one.get("alarm") == "high"}) == 1


@contextmanager
def killed_at(broker, shards, number, topic, words=b""):
    """Kill that shard the moment that such a message passes the broker."""
    done = threading.Event()

    def on_message(_client, _data, message):
        if words in message.payload and not message.retain and not done.is_set():
            shards.running[number].process.kill()
            done.set()

    with Peer(broker.port, f"turbine-monitor/shards/{topic}") as spy:
        spy.client.on_message = on_message
        yield
        shards.wait(done.is_set)
    shards.kill(number)


@contextmanager
def no_room_for_parcels(shards, number):
    """A file where the folder should be, which halts a handover just after its cut."""
    obstacle = shards.directory / f"disk{number}" / f"monitor.shard{number}.db.handover"
    obstacle.parent.mkdir(exist_ok=True)
    obstacle.touch()
    yield
    obstacle.unlink()


def test_a_handover_that_is_called_off_or_killed_at_any_step_loses_nothing(
    broker, peer, shards, alone
):
    feed = Feed(peer)
    shards.start("0/1")
    shards.settle(1)
    feed.send(100)
    with feed:
        with no_room_for_parcels(shards, 1):
            shards.start("0/2")
            shards.start("1/2")
            shards.says(1, "cannot take the records")
            shards.says(0, "on the way to shard 1")
            shards.start("1/1", "--allow-drain")
            shards.wait(lambda: len(shards.served()[0]) == len(ASSETS))
            with killed_at(broker, shards, 0, "to/+/offer"):
                shards.start("1/2")
        with killed_at(broker, shards, 1, "to/+/chunk"):
            shards.start("0/2")
        with killed_at(broker, shards, 0, "claims/+", b'"moves":1'):
            shards.start("1/2")
        shards.kill(1)
        shards.start("0/2")
        shards.start("1/2")
        shards.settle(2)
    shards.assert_gives(alone.gives(feed))
    replies = stored_events(shards.running[1], "1/2", named(1, 1))
    assert [one["type"] for one in replies].count("command") == (feed.hours + 4) // 10


def test_on_one_host_a_stopped_shard_is_drained_with_its_queue(broker, peer, shards, alone):
    feed = Feed(peer)
    for shard in ("0/3", "1/3", "2/3"):
        shards.start(shard, disk="host")
    shards.settle(3)
    feed.send(60)
    with feed:
        for number in (2, 1, 0):
            shards.stop(number)
        shards.start("0/2", disk="host")
        daemon = shards.start("1/2", disk="host")
        shards.settle(2)
    shards.assert_gives(alone.gives(feed))

    shards.wait(lambda: "turbine-monitor/status/2" not in retained(broker))
    status = cli("status", "-c", daemon.config, "--json")
    assert (list(json.loads(status.stdout)), status.stderr, status.returncode) == (ASSETS, "", 0)
    shards.stop(0)
    status = cli("status", "-c", daemon.config, "--json")
    assert (set(json.loads(status.stdout)), status.returncode) == ({named(1, 1), named(1, 2)}, 1)
    assert "Shard 0: no daemon answers" in status.stderr
