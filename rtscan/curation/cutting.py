"""A unit's potentials at one position, cut from the signal."""

from collections.abc import Iterable

import numpy as np

from rtscan.arrays import Floats
from rtscan.curation.merging import firing_offset
from rtscan.measures.shape import centred
from rtscan.model import Trace, Window
from rtscan.signal.alignment import cut
from rtscan.signal.quality import mended
from rtscan.tracking.hum import hum
from rtscan.tracking.wideband import moving_mean

_WANDER_S = 0.05  # each way, which makes whole cycles of either mains
_CLIP_MEDIANS = 4
_ENVELOPE_S = 0.0015
_NOISE_POWERS = 3


def cut_out(window: Window, trace: Trace, others: Iterable[Trace], fs: float) -> tuple[Floats, Floats]:
    """The signal round each firing, less its baseline: as recorded, and without hum and the other units.

    Of `others`, one that fires with `trace` is taken for the same unit, and stays.
    """
    recorded, length = np.array(mended(window.samples), np.float32), len(trace.waveform)
    alone = recorded.copy()
    for other in others:
        if firing_offset([(trace, other)], length / fs / 2, fewest=2) is None:
            alone -= _played(other, window, fs)
    # Potentials would hide the hum or pass for it, so it is sought without them.
    quiet = alone - _played(trace, window, fs)
    quiet -= moving_mean(quiet, round(_WANDER_S * fs))
    bound = _CLIP_MEDIANS * np.median(np.abs(quiet))
    alone -= hum(np.clip(quiet, -bound, bound), fs)
    starts = _starts(trace, window, fs)
    return centred(cut(recorded, starts, length))[0], centred(cut(alone, starts, length))[0]


def _starts(trace: Trace, window: Window, fs: float) -> Floats:
    return np.array(trace.firings * fs - window.start - len(trace.waveform) // 2, np.float64)


def _played(trace: Trace, window: Window, fs: float) -> Floats:
    """The unit's share of the window: at each firing, what stands out of its trace's own noise."""
    (waveform,), (noise,) = centred(trace.waveform[None])
    power = moving_mean((waveform**2).astype(np.float32), round(_ENVELOPE_S * fs)).astype(np.float64)
    sure = (waveform * power / np.maximum(power + _NOISE_POWERS * noise**2, 1e-300)).astype(np.float32)
    length, count = len(sure), len(window.samples)
    starts = np.clip(_starts(trace, window, fs), -length, count)
    firsts = np.floor(starts).astype(np.int64)
    signal = np.zeros(count + 2 * length, np.float32)
    for first, row in zip(firsts + length, cut(sure, firsts - starts, length), strict=True):
        signal[first : first + length] += row
    return signal[length:-length]
