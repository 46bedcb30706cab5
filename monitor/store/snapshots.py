"""An asset's stored snapshots: one from before the rewind horizon, and more towards the present."""

from itertools import pairwise
from typing import Any

from monitor.store.database import Database
from monitor.store.packing import pack_plain, unpack_plain


class Snapshots:
    def __init__(self, database: Database, asset: int) -> None:
        self._database, self._asset = database, asset
        sql = "SELECT time FROM snapshots WHERE asset = ? ORDER BY time"
        self.times: list[int] = [row[0] for row in database.query(sql, asset)]

    def load(self, time: int) -> Any:
        sql = "SELECT data FROM snapshots WHERE asset = ? AND time = ?"
        return unpack_plain(self._database.query(sql, self._asset, time).fetchone()[0])

    def save(self, plain: Any) -> None:
        time = plain["pipeline"]["time"]
        row = self._asset, time, pack_plain(plain)
        self._database.defer("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?)", *row)
        self.times = sorted({*self.times, time})

    def keep_only(self, kept: list[int]) -> None:
        if dropped := [(self._asset, time) for time in self.times if time not in kept]:
            self._database.defer_many("DELETE FROM snapshots WHERE asset = ? AND time = ?", dropped)
            self.times = kept

    def drop_since(self, time: int) -> None:
        self.keep_only([one for one in self.times if one < time])

    def thin(self, newest: int, rewind: int, keep_oldest: bool) -> None:
        """Leave gaps no longer than the span since, so that a rewind redoes at most double."""
        horizon = newest - rewind
        first = max((row for row, time in enumerate(self.times) if time < horizon), default=0)
        kept, recent = self.times[first : first + 1], self.times[first + 1 :]
        for time, following in pairwise(recent):
            if following - kept[-1] > min(newest - following, rewind // 4):
                kept.append(time)
        self.keep_only(sorted({*self.times[:keep_oldest], *kept, *recent[-1:]}))
