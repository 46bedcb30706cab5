"""Remaining life from a physical law whose parameters the readings narrow down."""

from monitor_plugins.estimators.particle_filter.estimator import ParticleFilter

__all__ = ["ParticleFilter"]
