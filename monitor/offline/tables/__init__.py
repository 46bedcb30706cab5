"""The one reader of users' tables, for `replay`, `fit`, `backtest` and `segment`."""

from monitor.offline.tables.options import ReadOptions
from monitor.offline.tables.whole import read_column, read_table

__all__ = ["ReadOptions", "read_column", "read_table"]
