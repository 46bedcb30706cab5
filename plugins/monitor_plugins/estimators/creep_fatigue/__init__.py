"""Rotor life from temperature and speed: creep, fatigue and their interaction (Choi 2018)."""

from monitor_plugins.estimators.creep_fatigue.estimator import CreepFatigue

__all__ = ["CreepFatigue"]
