"""Remaining life from what like units had left at the same level."""

from monitor_plugins.estimators.fleet_ensemble.estimator import FleetEnsemble

__all__ = ["FleetEnsemble"]
