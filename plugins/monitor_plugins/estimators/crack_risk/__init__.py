"""The risk of running on with a crack, after Kundu, Chopra and Lad."""

from monitor_plugins.estimators.crack_risk.estimator import CrackRisk

__all__ = ["CrackRisk"]
