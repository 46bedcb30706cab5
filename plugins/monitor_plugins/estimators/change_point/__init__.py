"""Steps and ramps in a wandering signal, found on line and off line."""

from monitor_plugins.estimators.change_point.estimator import ChangePoint

__all__ = ["ChangePoint"]
