"""Sequential Bayesian linear regression, after Panni et al."""

from monitor_plugins.estimators.blr.estimator import Blr

__all__ = ["Blr"]
