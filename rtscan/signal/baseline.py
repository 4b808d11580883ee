"""What lies under the potentials: mains hum and noise. Amplitudes are RMS, in the signal's own unit."""

import numpy as np

from rtscan.arrays import Floats

_HARMONICS = 7


def remove_hum(signal: Floats, fs: float) -> tuple[float, float, Floats]:
    """The mains frequency, the size of the harmonics that stand out, and the signal without them.

    Takes half a second or more of finite samples.
    """
    signal = signal.astype(np.float64) - signal.mean(dtype=np.float64)
    taper = np.hanning(len(signal))
    size = 1 << (8 * len(signal)).bit_length()
    spectrum = np.fft.rfft(signal * taper, size) * 2 / taper.sum()
    amplitude, per_hertz = np.abs(spectrum), size / fs
    orders = np.arange(1, _HARMONICS + 1)
    candidates = np.add.outer([50, 60], np.linspace(-0.5, 0.5, 201)).ravel()
    bins = np.round(np.outer(candidates, orders) * per_hertz).astype(int)
    best = int(np.argmax((amplitude[bins] ** 2).sum(1)))
    reach, phase = round(20 * per_hertz), 2j * np.pi * np.arange(len(signal)) / size
    lobe, power = round(2.5 * size / len(signal)), 0.0
    for line in bins[best]:
        # Regular firing makes lines too, but a whole comb of them.
        beside = np.r_[amplitude[line - reach : line - lobe], amplitude[line + lobe : line + reach]]
        if amplitude[line] > 1.5 * beside.max():
            power += amplitude[line] ** 2 / 2
            signal = signal - (spectrum[line] * np.exp(phase * line)).real
    return float(candidates[best]), float(np.sqrt(power)), signal


def stretch_levels(signal: Floats, fs: float, stretch_s: float) -> Floats:
    """The standard deviation of one short stretch after another."""
    length = round(stretch_s * fs)
    return np.asarray(signal[: len(signal) // length * length].reshape(-1, length).std(1, ddof=1))


def noise(signal: Floats, fs: float) -> float:
    """From the quieter 10 ms stretches, which neither potentials nor a wandering baseline reach."""
    return float(np.quantile(stretch_levels(signal, fs, 0.01), 0.1))
