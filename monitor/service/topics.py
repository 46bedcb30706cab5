"""The names of the daemon's own topics."""

from dataclasses import dataclass

from monitor.engine.records import Record


@dataclass(frozen=True, slots=True)
class Topics:
    prefix: str

    @property
    def status(self) -> str:
        return f"{self.prefix}/status"

    def events(self, asset: str) -> str:
        return f"{self.prefix}/{asset}/events"

    def commands(self, asset: str) -> str:
        return f"{self.prefix}/{asset}/commands"

    def of(self, record: Record) -> str:
        """Where a result or an alarm's state is retained."""
        if record["type"] == "result":
            return f"{self.prefix}/{record['asset']}/results/{record['estimator']}"
        return f"{self.prefix}/{record['asset']}/alarms/{record['alarm']}"
