"""One answer for a part, from several estimators."""

from monitor_plugins.estimators.fusion.estimator import Fusion

__all__ = ["Fusion"]
