"""Mains hum: its waveform in a window, and trains that are nothing but hum."""

import numpy as np

from rtscan.arrays import Floats, kernel

_MAINS = (50.0, 60.0)
_BINS = 48
_LEAST_SHARE = 0.04


def hum(samples: Floats, fs: float) -> Floats:
    """What repeats with the mains, harmonics included; zeros when that is a negligible share of the power."""
    stride = max(1, int(fs / 2000))
    sparse = samples[::stride].copy()
    half = len(sparse) // 2
    mains, (early, late) = max(
        ((mains, _halves(sparse, mains * stride / fs)) for mains in _MAINS),
        key=lambda found: abs(found[1][0] + found[1][1]),
    )
    if 2 * abs(early + late) ** 2 <= _LEAST_SHARE * len(sparse) * float(sparse @ sparse):
        return np.zeros_like(samples)
    mains += np.angle(late * early.conjugate()) / (2 * np.pi) * fs / (half * stride)
    return _fold(samples, mains / fs)


def keeps_time_with_mains(intervals: Floats) -> bool:
    """Whether the intervals are whole numbers of mains half-cycles, as no motor unit's are."""
    return any(np.cos(4 * np.pi * mains * intervals).sum() > 0.9 * len(intervals) for mains in _MAINS)


@kernel
def _halves(samples: Floats, cycles_per_sample: float) -> tuple[complex, complex]:
    """The Fourier sums over the two halves at one frequency."""
    turn, phase, early, late = np.exp(-2j * np.pi * cycles_per_sample), 1 + 0j, 0j, 0j
    for i in range(len(samples)):
        if i < len(samples) // 2:
            early += samples[i] * phase
        else:
            late += samples[i] * phase
        phase *= turn
    return early, late


@kernel
def _fold(samples: Floats, cycles_per_sample: float) -> Floats:
    sums, counts = np.zeros(_BINS), np.full(_BINS, 1e-9)
    for i in range(len(samples)):
        nearest = int(i * cycles_per_sample * _BINS + 0.5) % _BINS
        sums[nearest] += samples[i]
        counts[nearest] += 1
    cycle, folded = sums / counts, np.empty_like(samples)
    for i in range(len(samples)):
        place = i * cycles_per_sample * _BINS
        share = place - int(place)
        folded[i] = (1 - share) * cycle[int(place) % _BINS] + share * cycle[(int(place) + 1) % _BINS]
    return folded
