"""How large a signal is, and where potentials stand out of it."""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel


def noise_level(filtered: Floats) -> float:
    """Quiroga's estimate of the baseline's standard deviation, which potentials hardly move."""
    middle = len(filtered) // 2
    return float(np.partition(np.abs(filtered), middle)[middle]) / 0.6745


@kernel
def find_peaks(filtered: Floats, threshold: float, exclusion: int) -> Ints:
    """The top of each excursion beyond ±threshold; of two within `exclusion` samples, the larger."""
    peaks = np.empty(len(filtered) // 2 + 1, np.int64)
    count, top = 0, -1
    for n in range(len(filtered) + 1):
        if n < len(filtered) and abs(filtered[n]) > threshold:
            if top < 0 or abs(filtered[n]) > abs(filtered[top]):
                top = n
        elif top >= 0:
            if count == 0 or top - peaks[count - 1] > exclusion:
                peaks[count] = top
                count += 1
            elif abs(filtered[top]) > abs(filtered[peaks[count - 1]]):
                peaks[count - 1] = top
            top = -1
    return peaks[:count]


@kernel
def deviation(samples: Floats) -> float:
    """The standard deviation of the finite samples; 0 if there are none."""
    count, total, squares = 0, 0.0, 0.0
    for n in range(len(samples)):
        known = abs(samples[n]) < np.inf
        count += known
        total += float(samples[n]) if known else 0.0
    mean = total / max(count, 1)
    for n in range(len(samples)):
        squares += (samples[n] - mean) ** 2 if abs(samples[n]) < np.inf else 0.0
    return float(np.sqrt(squares / max(count, 1)))


@kernel
def peak_to_peak(samples: Floats) -> float:
    low = high = samples[0]
    for n in range(len(samples)):
        low, high = min(low, samples[n]), max(high, samples[n])
    return float(high) - float(low)
