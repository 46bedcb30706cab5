"""Remaining life from the unit's own past alone."""

from monitor_plugins.estimators.unit_ensemble.estimator import UnitEnsemble

__all__ = ["UnitEnsemble"]
