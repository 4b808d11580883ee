"""One unit's share of a window: the signal without the other units, hum and the baseline's wander."""

from collections.abc import Iterable

import numpy as np

from rtscan.arrays import Floats
from rtscan.measures.shape import centred
from rtscan.model import Trace, Window
from rtscan.signal.alignment import cut
from rtscan.signal.filters import moving_mean
from rtscan.signal.hum import hum_under_potentials
from rtscan.signal.quality import without_dropouts

_WANDER_S = 0.05  # each way, which makes whole cycles of either mains
_ENVELOPE_S = 0.0015
_NOISE_POWERS = 3


def isolated(window: Window, trace: Trace, others: Iterable[Trace], fs: float) -> Floats:
    alone = np.array(without_dropouts(window.samples), np.float32)
    for other in others:
        alone -= _played(other, window, fs)
    # Potentials would hide the hum or pass for it, and bend the baseline, so both are sought without them.
    quiet = alone - _played(trace, window, fs)
    wander = moving_mean(quiet, round(_WANDER_S * fs))
    hum = hum_under_potentials(quiet - wander, fs).waveform(len(quiet), fs)
    return np.asarray(alone - wander - hum, np.float32)


def sweep_starts(trace: Trace, window: Window, fs: float, length: int) -> Floats:
    """Where in the window the sweeps begin that have the firings at their middle sample."""
    return np.array(trace.firings * fs - window.start - length // 2, np.float64)


def _played(trace: Trace, window: Window, fs: float) -> Floats:
    """The unit's share of the window: at each firing, what stands out of its trace's own noise."""
    (waveform,), (noise,) = centred(trace.waveform[None])
    power = moving_mean((waveform**2).astype(np.float32), round(_ENVELOPE_S * fs)).astype(np.float64)
    sure = (waveform * power / np.maximum(power + _NOISE_POWERS * noise**2, 1e-300)).astype(np.float32)
    signal = np.zeros(len(window.samples), np.float32)
    add_potentials(signal, sure, sweep_starts(trace, window, fs, len(sure)))
    return signal


def add_potentials(signal: Floats, waveform: Floats, starts: Floats) -> None:
    """In place, from each fractional start. What falls beyond the signal's ends is left off."""
    length = len(waveform)
    starts = starts[(starts > -length) & (starts < len(signal))]
    firsts = np.floor(starts).astype(np.int64)
    for first, row in zip(firsts.tolist(), cut(waveform, firsts - starts, length), strict=True):
        signal[max(first, 0) : first + length] += row[max(-first, 0) : len(signal) - first]
