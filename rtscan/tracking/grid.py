"""The tracker's own time base, and interpolation on it.

Every signal is resampled to one rate, so that the amplifier's rate does not change what is found.
"""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.signal.sinc import TAPS, interpolate, sinc_table

RATE = 10_000.0
LENGTH = 112
"""Samples in a template. A firing marks its middle."""
HALF = LENGTH // 2
PHASES = 8
"""Firing times are whole numbers of ticks, with this many ticks to a sample."""
MARGIN = 128
"""Zeros on either side of a window, so that no kernel needs to check its ends."""
STEP_MM = 0.05
"""The move that expected changes are stated for."""
TICK_RATE = RATE * PHASES
SMOOTHING = 7
"""The reach, in samples, over which power is averaged into an envelope."""
TAPER = np.clip((HALF - np.abs(np.arange(LENGTH) + 0.5 - HALF)) / 5, 0, 1).astype(np.float32)
_BROAD_S = 0.0023
SINC = sinc_table(PHASES, beta=4.0)


@kernel
def copy_into(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def highest(values: Floats) -> int:
    """Where the first of the largest values is."""
    top = 0
    for i in range(1, len(values)):
        if values[i] > values[top]:
            top = i
    return top


@kernel
def delay_bank(template: Floats, bank: Floats) -> None:
    """Fill row p of `bank` with the template delayed by p ticks."""
    padded = np.zeros(LENGTH + 2 * TAPS, np.float32)
    copy_into(template, padded[TAPS:])
    copy_into(template, bank[0])
    for phase in range(1, PHASES):
        interpolate(padded, TAPS - 1, SINC[PHASES - phase], bank[phase])


@kernel
def add_potential(signal: Floats, bank: Floats, tick: int, sign: float) -> None:
    target, shape, gain = signal[tick // PHASES - HALF :], bank[tick % PHASES], np.float32(sign)
    for i in range(LENGTH):
        target[i] += gain * shape[i]


@kernel
def cut(signal: Floats, tick: int, out: Floats) -> None:
    """The template-sized stretch of `signal` around a firing."""
    interpolate(signal, tick // PHASES - HALF, SINC[tick % PHASES], out)


@kernel
def correlate(signal: Floats, template: Floats, out: Floats) -> None:
    """out[i] is the dot product of the template with the signal from sample i."""
    out[:] = 0
    for j in range(0, len(template), 4):
        a, b, c, d = template[j], template[j + 1], template[j + 2], template[j + 3]
        source = signal[j:]
        for i in range(len(out)):
            out[i] += a * source[i] + b * source[i + 1] + c * source[i + 2] + d * source[i + 3]


@kernel
def energy(signal: Floats) -> float:
    total = np.float32(0)
    for i in range(len(signal)):
        total += signal[i] * signal[i]
    return float(total)


@kernel
def weighted_energy(weights: Floats, signal: Floats) -> float:
    total = np.float32(0)
    for i in range(len(weights)):
        total += weights[i] * signal[i] * signal[i]
    return float(total)


@kernel
def energies_of(templates: Floats) -> Floats:
    energies = np.empty(len(templates))
    for row in range(len(templates)):
        energies[row] = energy(templates[row])
    return energies


@kernel
def local_power(signal: Floats, reach: int) -> Floats:
    """Mean square within `reach` samples of each sample."""
    count = len(signal)
    padded = np.zeros(count + 2 * reach, np.float32)
    scale = np.float32(1 / (2 * reach + 1))
    middle = padded[reach:]
    for i in range(count):
        middle[i] = signal[i] * signal[i] * scale
    power = np.zeros(count, np.float32)
    for j in range(2 * reach + 1):
        source = padded[j:]
        for i in range(count):
            power[i] += source[i]
    return power


@kernel
def outline(signal: Floats, reach: int) -> Floats:
    """Root mean square within `reach` samples of each sample."""
    size = local_power(signal, reach)
    for i in range(len(size)):
        size[i] = np.sqrt(size[i])
    return size


def is_broad(template: Floats) -> bool:
    """Than a single fibre's potential, or a click."""
    envelope = outline(template, 3)
    envelope = np.maximum(envelope - np.percentile(envelope, 25), 0)
    return bool(envelope.sum() ** 2 > _BROAD_S * RATE * np.square(envelope).sum())


@kernel
def insertion_sort(values: Floats | Ints) -> None:
    """For a few values, quicker to run than the general sort, and far quicker to compile."""
    for i in range(1, len(values)):
        value = values[i]
        while i > 0 and values[i - 1] > value:
            values[i] = values[i - 1]
            i -= 1
        values[i] = value


@kernel
def median(values: Floats) -> float:
    """Sorts the values."""
    insertion_sort(values)
    return float(values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2
