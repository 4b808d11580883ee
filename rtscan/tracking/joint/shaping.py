"""A strand along the corridor that the contacts cover together: how large it is, and where its core lies."""

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.core_mask import core_of_sizes
from rtscan.tracking.grid import STEP_MM
from rtscan.tracking.joint.gallery import Gallery

_WITHIN_REACH, _REACH_MM = 0.15, 0.5
"""A core ends this far beyond the last site with this share of the largest size. Further off, a contact sees
the cannula's potential, which changes as the tip passes the unit."""


class Shape:
    """Arrays are trains × contacts."""

    def __init__(self, trains: Ints, gallery: Gallery) -> None:
        self.depths = gallery.depths[gallery.positions[trains], None] - gallery.contact_mm
        self.seen, sizes = gallery.seen[trains], gallery.sizes[trains]
        self._grid = np.arange(self.depths.min(), self.depths.max() + STEP_MM / 2, STEP_MM)
        rows = np.rint((self.depths - self._grid[0]) / STEP_MM).astype(np.int64).clip(0, len(self._grid) - 1)
        counts = np.bincount(rows[self.seen], minlength=len(self._grid))
        totals, known = np.bincount(rows[self.seen], sizes[self.seen], len(counts)), counts > 0
        profile = np.interp(self._grid, self._grid[known], totals[known] / counts[known])
        self._profile = profile / (float(profile.max()) + 1e-30)
        self.shares: Floats = self.seen * self._profile[rows]
        """Of the largest size."""
        large = self._grid[self._profile >= _WITHIN_REACH * self._profile.max()]
        near = (self._grid >= large[0] - _REACH_MM) & (self._grid <= large[-1] + _REACH_MM)
        self.core: Bools = self.seen & (core_of_sizes(profile, STEP_MM) & near)[rows]

    def share_at(self, depths: Floats) -> Floats:
        """Of the largest size, as far as the sites that it has tell."""
        return np.asarray(np.interp(depths, self._grid, self._profile))
