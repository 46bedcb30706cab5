"""The damage index of one inspection."""

import math
from typing import NamedTuple

import numpy as np

from monitor.api import Floats


class Readings(NamedTuple):
    """Hardness, or any property that falls with damage, at the hot and the cool end of a rotor."""

    aged: Floats
    reference: Floats

    def damages(self) -> Floats:
        """1 − aged/reference over all pairs, with the negative ones dropped."""
        pairs = 1 - self.aged[:, None] / self.reference
        return pairs[pairs >= 0]

    def mean_damage(self) -> float:
        """With nothing dropped, so that scatter alone does not pass for damage."""
        return float(1 - self.aged.mean() / self.reference.mean())

    def standard_error(self, usual_sd: float) -> float:
        """Of `mean_damage`. `usual_sd`, the fleet's scatter of pairs, steadies a few readings."""
        variance = 0.0
        for place in self:
            squares = float(np.var(place / self.reference.mean())) * len(place)
            # Each place has half of a pair's variance, and that counts as two readings.
            variance += (squares + usual_sd**2) / (len(place) + 1) / len(place)
        return math.sqrt(variance)
