"""Remaining life from a signal's trend, with intervals that allow for wander and bending."""

from monitor_plugins.estimators.trend.estimator import Trend

__all__ = ["Trend"]
