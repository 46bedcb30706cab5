"""Rotor damage from hardness at overhauls, after Choi et al."""

from monitor_plugins.estimators.damage_growth.estimator import DamageGrowth

__all__ = ["DamageGrowth"]
