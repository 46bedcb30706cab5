"""`replay --store`: files into the daemon's state."""

from monitor.offline.backfill.run import backfill, check_unlocked

__all__ = ["backfill", "check_unlocked"]
