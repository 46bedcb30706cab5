"""Radial conduction in a rotor with an insulated bore, as a few modes that decay on their own.

The modes come from Galerkin's method on polynomials. Unlike the first few Bessel functions, they
also resolve the thin layer that a step of steam temperature heats first.
"""

import numpy as np
from numpy.polynomial import legendre

from monitor.api import Floats

MODES = 8
# Keeps a mode that has died away out of the subnormal numbers, which are slow.
_RESIDUE_KELVIN = 1e-100


class Conduction:
    """The metal's lag behind the driving temperature: its mean, its bore and its surface."""

    def __init__(self, bore_m: float, outer_m: float, diffusivity: float, biot: float | None):
        """With no Biot number, the driving temperature is that of the surface itself."""
        nodes, weights = legendre.leggauss(MODES + 2)
        half_wall = (1 - bore_m / outer_m) / 2
        areas = weights * half_wall * (1 + (nodes - 1) * half_wall)
        series = np.eye(MODES + 1)[:, :MODES]
        if biot is None:
            series = series - np.eye(MODES + 1)[:, 1:]  # each is zero at the surface
        shapes = legendre.legval(nodes, series)
        slopes = legendre.legval(nodes, legendre.legder(series)) / half_wall
        bore, surface = legendre.legval(np.array([-1.0, 1.0]), series).T
        stiffness = (slopes * areas) @ slopes.T + (biot or 0.0) * np.outer(surface, surface)
        whiten = np.linalg.inv(np.linalg.cholesky((shapes * areas) @ shapes.T))
        rates, vectors = np.linalg.eigh(whiten @ stiffness @ whiten.T)
        to_modes, loads = vectors.T @ whiten, shapes @ areas
        readouts = np.array([loads / areas.sum(), bore, surface])
        self._readout: Floats = readouts @ to_modes.T * (to_modes @ loads)
        self._exponents_per_second: Floats = -rates[:, None] * diffusivity / outer_m**2

    def lags(self, modes: Floats) -> Floats:
        """Kelvin above the driving temperature: the area-weighted mean, the bore, the surface."""
        return self._readout @ modes

    def advance(self, modes: Floats, seconds: Floats, rises_kelvin: Floats) -> Floats:
        """The modes before the first step and after each. Exact for a ramp of any length."""
        from scipy.linalg.blas import dtbsv

        exponents = self._exponents_per_second * seconds
        lost = np.expm1(exponents)
        known = np.empty((MODES, len(seconds) + 1))
        known[:, 0] = modes
        np.multiply(lost / exponents, _RESIDUE_KELVIN - rises_kelvin, out=known[:, 1:])
        # q[n] - (1 + lost[n]) q[n-1] = known[n], for all modes, is one bidiagonal system.
        band = np.zeros((*known.shape, 2))
        np.subtract(-1.0, lost, out=band[:, :-1, 1])
        solved = dtbsv(1, band.reshape(-1, 2).T, known.ravel(), lower=1, diag=1, overwrite_x=1)
        return np.asarray(solved).reshape(known.shape)
