"""Equivalent operating hours: operating hours, plus a life factor for each start (Choi 2018)."""

from monitor_plugins.estimators.eoh.estimator import Eoh

__all__ = ["Eoh"]
