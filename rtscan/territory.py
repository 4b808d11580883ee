"""Whether the needle entered a unit's territory, and from where to where.

Tissue damps high frequencies within a few tenths of a millimetre, so they end where the fibres do, while the
whole potential reaches a millimetre further. Each band is judged against the unit's own others, and never
in mV, which would hold for one kind of needle only. The constants were fitted on simulated muscles.
"""

from typing import NamedTuple

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.corridor import as_by_one_contact, borders_a_gap, contacts_of, site_step_mm
from rtscan.model import Unit

_SLOW_HZ, _FAST_HZ, _SHARP_HZ = (200.0, 1000.0), (1000.0, 4500.0), (2000.0, 4500.0)
_LEAST_RATE = 8000  # Hz; a slower recording lacks the sharp band
_SLOW_SHARE, _FAST_SHARE, _SHARP_SHARE = 0.3, 0.12, 0.15
"""Of its largest size, down to which each band reaches."""
_ENTERED, _BY_SHARPNESS = -4.15, 1.6
"""The least log of the sharp band's reach in mm, plus so many times the log of its share."""
_OUT_OF_NOISE = 20.0
_FAR_NOISIER = 3.0  # than the usual trace; below this, chance stays under `_OUT_OF_NOISE`
_BEYOND_FIBRES_MM = 0.25  # where the fast band ends
_SQUARED_MEDIAN = 0.455  # of a standard normal variable


class Territory(NamedTuple):
    deep_mm: float
    shallow_mm: float
    open_ended: bool
    """Whether the scan or the unit's traces end inside it, so that it is longer than this."""


def can_tell(unit: Unit, depth_mm: Floats, fs: float) -> bool:
    """Not under a still needle."""
    return bool(fs >= _LEAST_RATE and np.ptp(depth_mm[as_by_one_contact(unit, depth_mm).positions]))


def is_cut_from_its_core(unit: Unit) -> bool:
    """Whether a review has left it only the cannula's traces. Other software may mark no core at all."""
    return unit.edited and not unit.core.any()


def territory(unit: Unit, depth_mm: Floats, fs: float) -> Territory | None:
    """None for a unit that the needle only passed by, and where one cannot tell."""
    if not can_tell(unit, depth_mm, fs) or is_cut_from_its_core(unit):
        return None
    several, unit = contacts_of(unit) > 1, as_by_one_contact(unit, depth_mm)
    depths, waveforms = depth_mm[unit.positions], np.nan_to_num(unit.waveforms)
    waveforms = waveforms / (np.abs(waveforms).max() or 1)
    (slow, _), (fast, _), (sharp, noise) = (
        _sizes(waveforms, fs, *hz) for hz in (_SLOW_HZ, _FAST_HZ, _SHARP_HZ)
    )
    step = site_step_mm(depths) if several else float(np.ptp(depths) / np.ptp(unit.positions))
    if sharp.max() <= _OUT_OF_NOISE * noise or not slow.any() or not fast.any():
        return None
    reach_mm = np.ptp(depths[_above(sharp, _SHARP_SHARE)]) + step
    if (
        np.log(reach_mm) + _BY_SHARPNESS * np.log(sharp.sum() / slow[_above(slow, _SLOW_SHARE)].sum())
        < _ENTERED
    ):
        return None
    # A large unit's cannula potential is fast too, but it lies outside the core.
    rows = np.flatnonzero(_above(fast, _FAST_SHARE) & (unit.core | _above(fast, 0.5)))[[0, -1]]
    unseen = [rows[0] <= 1, rows[1] >= len(depths) - 2]
    if several:
        unseen = [
            cut or borders_a_gap(depths, depths[row], step_mm=step)
            for cut, row in zip(unseen, rows, strict=True)
        ]
    way, ends = np.sign(depths[-1] - depths[0]), depths[rows]
    room = min(_BEYOND_FIBRES_MM, float(np.ptp(ends)) / 3)
    first, last = (
        float(end + side * way * (room * (not cut) - step / 2))
        for end, side, cut in zip(ends, (1, -1), unseen, strict=True)
    )
    return Territory(first, last, bool(any(unseen)))


def _sizes(waveforms: Floats, fs: float, low: float, high: float) -> tuple[Floats, float]:
    """Each trace's root energy in the band beyond its noise, and the usual noise's RMS."""
    from rtscan.signal.filters import band_pass, median_of_three  # numba is slow to import

    powers = np.square(band_pass(waveforms, fs, low, high), dtype=np.float64)
    noises = np.median(powers, axis=1) / _SQUARED_MEDIAN
    beyond, usual = powers.sum(1) - noises * powers.shape[1], np.median(noises)
    # What a bad contact's noise leaves by chance can outweigh the signal on all the others.
    beyond[(noises > _FAR_NOISIER**2 * usual) & (beyond < _OUT_OF_NOISE**2 * noises)] = 0
    return np.sqrt(np.maximum(median_of_three(beyond), 0)), float(np.sqrt(usual))


def _above(sizes: Floats, share: float) -> Bools:
    return np.asarray(sizes > share * sizes.max())
