"""Reading files as `replay` does, without the command line."""

from collections import defaultdict
from typing import NamedTuple

from monitor.config.load import load_plant
from monitor.contract.time import format_time
from monitor.offline.replay.history import read_history
from monitor.offline.tables import ReadOptions

ONE_SIGNAL = '[assets.a.signals]\nx = { topic = "plant/x" }\n'


class Read(NamedTuple):
    series: dict
    """Times and values by "ASSET.SIGNAL"."""
    rejects: dict
    tally: object

    @property
    def times(self):
        return [time for time, _ in self.series["a.x"]]

    @property
    def values(self):
        return [value for _, value in self.series["a.x"]]


def signal(keys):
    return f"[assets.a.signals]\nx = {{ {keys} }}\n"


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, config=ONE_SIGNAL, assets=(), **options):
    plant = load_plant(write(folder / "plant.toml", config))
    path = str(write(folder / "data", content))
    series, rejects = defaultdict(list), {}
    with read_history(plant, [path], ReadOptions(**options), assets) as history:
        for asset in history.assets:
            for taken in history.slices(asset):
                for name, (times, values) in taken.readings.items():
                    series[f"{asset}.{name}"] += zip(
                        map(format_time, times), values.tolist(), strict=True
                    )
            for name, tally in history.rejects(asset).items():
                rejects[f"{asset}.{name}"] = {key: n for key, n in tally.counts.items() if n}
    return Read(series, rejects, history.files[0])
