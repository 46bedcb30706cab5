"""What must come along besides a running asset's results, and what must not come back."""

import random
import signal

from monitor_plugins.sparkplug.schema import encode
from tests.shards.rig import FIRST_HOUR, cli, named

STAYS, MOVES, DROPPED = named(0, 0), named(1, 1), named(1, 1, skip=1)
MILLIS = FIRST_HOUR * 1000


def plant(*names):
    return "".join(
        f'[assets.{name}.signals]\nvib = {{ topic = "spBv1.0/g/DDATA/edge/{name}", tag = "vib" }}\n'
        f'bulk = {{ topic = "plant/{name}/bulk" }}\n'
        for name in names
    )


def test_aliases_large_records_and_idle_ones_move_and_an_old_backup_gives_way(
    tmp_path, peer, shards
):
    def send(value):
        for alias, name in enumerate((STAYS, MOVES), 1):
            metric = {"alias": alias, "double_value": value, "timestamp": MILLIS + value}
            peer.publish(f"spBv1.0/g/DDATA/edge/{name}", encode(metrics=[metric]))
        shards.wait(lambda: all(of(name, "vib")["value"] == value for name in (STAYS, MOVES)))

    def of(name, key):
        return shards.views()[name]["signals"][key]

    three, two = plant(STAYS, MOVES, DROPPED), plant(STAYS, MOVES)
    shards.start("0/2", assets=three)
    daemon = shards.start("1/2", assets=three)
    shards.settle(2, [STAYS, MOVES, DROPPED])
    for alias, name in enumerate((STAYS, MOVES), 1):
        birth = encode(timestamp=MILLIS, metrics=[{"name": "vib", "alias": alias, "datatype": 10}])
        peer.publish(f"spBv1.0/g/DBIRTH/edge/{name}", birth)
    chance = random.Random(1)
    for start in range(0, 240_000, 15_000):
        bulk = [{"time": MILLIS + start + n, "value": chance.random()} for n in range(15_000)]
        peer.publish(f"plant/{MOVES}/bulk", bulk)
    peer.publish(f"plant/{DROPPED}/bulk", "7")
    send(1)
    backup = tmp_path / "old" / "monitor.shard1.db"
    backup.parent.mkdir()
    assert cli("backup", "-c", daemon.config, "--shard=1/2", backup).returncode == 0

    shards.start("1/1", "--allow-drain", assets=two)
    daemon = shards.start("0/1", assets=two)
    shards.settle(1, [STAYS, MOVES])
    send(2)
    assert of(MOVES, "bulk")["readings"]["accepted"] == 240_000
    assert sum(message.topic.endswith("/fetch") for message in peer.messages) > 1

    told = len(peer.messages)
    restored = shards.start("1/1", "--allow-drain", assets=three, disk="old")
    shards.wait(lambda: "drained" in restored.log())
    assert "another shard has a newer record" in restored.log()
    assert not [one for one in peer.messages[told:] if f"/{DROPPED}/" in one.topic and one.payload]

    daemon.configure(three)
    daemon.process.send_signal(signal.SIGHUP)
    shards.settle(1, [STAYS, MOVES, DROPPED])
    assert of(DROPPED, "bulk")["value"] == 7
