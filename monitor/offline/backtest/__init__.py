"""Scores estimators on run-to-failure histories, through the daemon's own engine."""

from monitor.offline.backtest.predictions import Backtest, Prediction
from monitor.offline.backtest.run import BacktestOptions, backtest
from monitor.offline.backtest.scores import Scoring, score

__all__ = ["Backtest", "BacktestOptions", "Prediction", "Scoring", "backtest", "score"]
