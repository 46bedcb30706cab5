"""The names of the daemon's own topics."""

from dataclasses import dataclass

from monitor.engine.records import Record


@dataclass(frozen=True, slots=True)
class Topics:
    prefix: str
    shard: int | None = None

    @property
    def status(self) -> str:
        return f"{self.prefix}/status" + ("" if self.shard is None else f"/{self.shard}")

    @property
    def cuts(self) -> str:
        """Marks, in the stream of readings itself, where assets pass to another shard."""
        return f"{self.prefix}/shards/cuts"

    def claim(self, member: str) -> str:
        return f"{self.prefix}/shards/claims/{member}"

    def post(self, member: str, kind: str) -> str:
        """Where one shard hears another's `ask`, `offer`, `fetch` or `chunk`."""
        return f"{self.prefix}/shards/to/{member}/{kind}"

    def events(self, asset: str) -> str:
        return f"{self.prefix}/{asset}/events"

    def commands(self, asset: str) -> str:
        return f"{self.prefix}/{asset}/commands"

    def of(self, record: Record) -> str:
        """Where a result or an alarm's state is retained."""
        if record["type"] == "result":
            return f"{self.prefix}/{record['asset']}/results/{record['estimator']}"
        return f"{self.prefix}/{record['asset']}/alarms/{record['alarm']}"
