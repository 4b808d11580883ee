"""Lines up the potentials of a train in time."""

import numpy as np

from rtscan.arrays import Floats, kernel
from rtscan.signal.alignment import cut_into
from rtscan.signal.filters import band_pass

_REACH_S = 0.005
_BAND_HZ = (100.0, 5000.0)
_ENVELOPE_S = 0.0005
_SHORTEST = 16
_WORST_MISFITS = (0.5, 0.8)
"""Against one potential, then against the median. Shifting what matches worse would line up its noise."""


def in_step(potentials: Floats, fs: float) -> Floats:
    """Each potential shifted by up to 5 ms to match the rest. The middle one of the shifts is zero."""
    count, length = potentials.shape
    if count < 2 or length < _SHORTEST:
        return potentials
    reach = max(1, min(round(_REACH_S * fs), length // 4))
    filtered = band_pass(potentials, fs, min(_BAND_HZ[0], fs / 100), _BAND_HZ[1])
    # A median of potentials that are out of step is blurred, so the first template is a typical one of them.
    spectra = np.abs(np.fft.rfft(filtered))
    template = filtered[np.abs(spectra - np.median(spectra, axis=0)).sum(1).argmin()]
    for worst in _WORST_MISFITS:
        lags = _lags(filtered, template, _envelope(template, fs), reach, worst)
        if (matched := np.isfinite(lags)).any():
            lags -= np.median(lags[matched])
        lags[~matched] = 0
        template = np.median(_shifted(filtered, lags), axis=0)
    return _shifted(np.ascontiguousarray(potentials, np.float32), lags).astype(np.float64)


def _envelope(template: Floats, fs: float) -> Floats:
    """Weights that keep the match to the spike, so that other units' potentials beside it do not pull."""
    half = max(2, min(round(_ENVELOPE_S * fs), len(template) // 4))
    power = np.convolve(template.astype(np.float64) ** 2, np.hanning(4 * half - 1), "same")
    return np.asarray(power / max(power.max(), 1e-300), np.float32)


@kernel
def _shifted(potentials: Floats, lags: Floats) -> Floats:
    out = np.empty(potentials.shape, np.float32)
    for row in range(len(out)):
        cut_into(potentials[row], lags[row], out[row])
    return out


@kernel
def _lags(potentials: Floats, template: Floats, weights: Floats, reach: int, worst: float) -> Floats:
    """The whole lag of least absolute misfit, refined by least squares; NaN for a poor match."""
    count, length = potentials.shape
    size = (weights * np.abs(template)).sum()
    lags = np.full(count, np.nan)
    padded, moved = np.zeros(length + 2 * reach, np.float32), np.empty(length, np.float32)
    for row in range(count):
        padded[reach : reach + length] = potentials[row]
        least, lag = worst * size, np.nan
        for step in range(2 * reach + 1):
            start = reach + (step + 1) // 2 * (1 if step % 2 else -1)  # of equal matches, the nearest
            stretch, misfit = padded[start:], np.float32(0)
            for n in range(length):
                misfit += weights[n] * abs(stretch[n] - template[n])
            if misfit < least:
                least, lag = misfit, float(start - reach)
        for _ in range(3 if np.isfinite(lag) else 0):
            cut_into(potentials[row], lag, moved)
            pull = stiffness = 0.0
            for n in range(1, length - 1):
                slope = (template[n + 1] - template[n - 1]) / 2
                pull += weights[n] * slope * (template[n] - moved[n])
                stiffness += weights[n] * slope * slope
            if stiffness > 0:
                lag += min(max(pull / stiffness, -0.5), 0.5)
        lags[row] = lag
    return lags
