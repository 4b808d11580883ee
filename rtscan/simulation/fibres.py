"""What a needle picks up from line-source fibres of finite length.

Two waves leave each end-plate and die at the tendons. Their potential is the time derivative of the
intracellular potential, convolved with a *response*: the slope of the electrode's sensitivity along the
path of each wave (Dimitrov's form). The first is the same for all fibres, so responses are summed and the
convolution is done once, on the whole signal.
"""

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.signal.sinc import sinc_table
from rtscan.simulation.anatomy import Fibres

ANISOTROPY = 5.0
CONDUCTIVITY_RATIO = 1.01 / 0.063
"""Intracellular over radial."""
CORE_LENGTH_MM = 0.5
"""A line of this length has the spread of an ellipse 580 µm long."""
CORE_CLEARANCE_MM = 0.11
"""Stands for the core's width of 150 µm and the fibre's own radius."""
CANNULA_RADIUS_MM = 0.23
CANNULA_GAP_MM = 0.5
"""From the middle of the core to where the cannula begins."""
POINT_LENGTH_MM = 0.1
POINT_CLEARANCE_MM = 0.06
"""The same two for the bare tip of a monopolar needle."""
PORT_LENGTH_MM = 0.2
"""Of a further contact, in the side of the shaft. It is measured against the cannula, as the core is."""
RESPONSE_MS = 25.0
SOURCE_MS = 2.5
SOURCE_TIME_CONSTANT_MS = 0.112

COUNTS_PER_UNIT = 2.0**28
"""Responses are summed as integers, so that the order of summing cannot change the signal."""
SHIFT_TAPS = 8
SHIFT_PHASES = 256
SHIFT_MARGIN_MS = 0.25


def source_filter(rate: float, decimation: int) -> Floats:
    """Taps at `rate` that turn a response into mV: Rosenfalck's potential, then the anti-alias filter."""
    time = np.arange(round(SOURCE_MS * rate / 1e3)) / rate * 1e3 / SOURCE_TIME_CONSTANT_MS
    taps = np.diff(96 * time**3 * np.exp(-time), append=0.0) * CONDUCTIVITY_RATIO / (4 * np.pi)
    if decimation == 1:
        return taps
    offsets = np.arange(-4 * decimation, 4 * decimation + 1)
    low_pass = np.sinc(0.8 * offsets / decimation) * np.kaiser(len(offsets), 4)
    return np.convolve(taps, low_pass / low_pass.sum())


def shift_filters() -> Floats:
    """Row p delays by p / SHIFT_PHASES of a sample, on top of SHIFT_TAPS / 2 - 1 whole ones."""
    return sinc_table(SHIFT_PHASES, SHIFT_TAPS)


def responses(
    fibres: Fibres,
    depth_mm: float,
    rate: float,
    *,
    late_ms: float = 0.0,
    monopolar: bool = False,
    core_gain: float = 1.0,
    port_mm: float = 0.0,
) -> Floats:
    """Fibres × samples at `rate`, from the motoneuron's firing, for the core at `depth_mm`.

    They are longer by `late_ms`, to hold the latest fibre. With `port_mm`, they are those of a contact that
    far up the shaft.
    """
    out = np.zeros((len(fibres.depth_mm), round((RESPONSE_MS + late_ms) * rate / 1e3)), np.float32)
    needle_depth = max(depth_mm, 2 * CANNULA_GAP_MM)
    _add_responses(*fibres, needle_depth, float(port_mm), monopolar, core_gain, rate / 1e3, out)
    return out


@kernel
def _add_responses(
    across: Floats,
    depth: Floats,
    end_plate: Floats,
    near_end: Floats,
    far_end: Floats,
    velocity: Floats,
    delay: Floats,
    section: Floats,
    needle_depth: float,
    port_mm: float,
    monopolar: bool,
    core_size: float,
    samples_per_ms: float,
    out: Floats,
) -> None:
    # Core and cannula are both segments of the needle's axis, over which the mean slope has a closed form.
    f32 = np.float32
    stretch = np.sqrt(ANISOTROPY)
    cannula_length = needle_depth - CANNULA_GAP_MM
    core_length = POINT_LENGTH_MM if monopolar else core_size * CORE_LENGTH_MM
    core_length = PORT_LENGTH_MM if port_mm else core_length
    clearance = POINT_CLEARANCE_MM if monopolar else core_size * CORE_CLEARANCE_MM
    for fibre in range(len(across)):
        below = needle_depth - depth[fibre]
        core_top = f32(stretch * (below - port_mm - core_length / 2))
        core_tip = f32(stretch * (below - port_mm + core_length / 2))
        skin, cannula_tip = f32(-stretch * depth[fibre]), f32(stretch * (below - CANNULA_GAP_MM))
        core_side = f32(ANISOTROPY * (across[fibre] ** 2 + clearance**2))
        cannula_side = f32(ANISOTROPY * (across[fibre] ** 2 + CANNULA_RADIUS_MM**2))
        core_gain = f32(section[fibre] / stretch / core_length)
        cannula_gain = f32(0.0 if monopolar else section[fibre] / stretch / cannula_length)
        step = velocity[fibre] / samples_per_ms
        onset = delay[fibre] * samples_per_ms
        first = int(onset)
        for sign, end in ((1.0, near_end[fibre]), (-1.0, far_end[fibre])):
            extinction = onset + abs(end - end_plate[fibre]) / step
            row = out[fibre, first : int(extinction) + 2]
            origin, stride = f32(sign * end_plate[fibre] + (first - onset) * step), f32(step)
            opens, closes = f32(first - onset + 0.5), f32(extinction - first + 0.5)
            for index in range(len(row)):
                sample = f32(index)
                along = origin + stride * sample
                to_core, to_cannula = core_side + along * along, cannula_side + along * along
                core = core_tip / np.sqrt(core_tip * core_tip + to_core)
                core -= core_top / np.sqrt(core_top * core_top + to_core)
                cannula = cannula_tip / np.sqrt(cannula_tip * cannula_tip + to_cannula)
                cannula -= skin / np.sqrt(skin * skin + to_cannula)
                alive = max(f32(0), min(f32(1), opens + sample, closes - sample))
                row[index] -= (
                    alive * along * (core_gain * core / to_core - cannula_gain * cannula / to_cannula)
                )


@kernel
def lump_smooth(responses: Floats, least_step: float) -> tuple[Floats, Ints]:
    """The responses sharp enough for jitter to show, with the rest summed in a last row; and which."""
    chosen, count = np.empty(len(responses), np.int64), 0
    rest = np.zeros(responses.shape[1], np.float32)
    for fibre in range(len(responses)):
        row = responses[fibre]
        energy = np.float32(0)
        for index in range(len(row) - 1):
            energy += (row[index + 1] - row[index]) ** 2
        if energy > least_step**2:
            chosen[count], count = fibre, count + 1
        else:
            for index in range(len(row)):
                rest[index] += row[index]
    chosen = chosen[:count]
    rows = np.empty((len(chosen) + 1, len(rest)), np.float32)
    for place in range(len(rows)):
        source = responses[chosen[place]] if place < len(chosen) else rest
        for index in range(len(rest)):
            rows[place, index] = source[index]
    return rows, chosen


@kernel
def add_firings(
    rows: Floats, fibres: Ints, firings: Floats, jitter: Floats, origin: int, shifts: Floats, out: Ints
) -> None:
    """Add `rows` at each firing, delayed by their fibres' jitter, which is NaN if they block.

    Times are in samples, and `out` starts at sample `origin`.
    """
    length = rows.shape[1] - SHIFT_TAPS + 1
    scale = np.float32(COUNTS_PER_UNIT)
    for firing in range(len(firings)):
        for place in range(len(rows)):
            time = firings[firing] + (jitter[firing, fibres[place]] if place < len(fibres) else 0.0)
            if np.isnan(time):
                continue
            whole, phase = divmod(round(time * SHIFT_PHASES), SHIFT_PHASES)
            start = whole - origin + SHIFT_TAPS // 2
            row, taps, target = rows[place], shifts[phase], out[start : start + length]
            for index in range(length):
                value = np.float32(0)
                for tap in range(SHIFT_TAPS):
                    value += taps[SHIFT_TAPS - 1 - tap] * row[index + tap]
                target[index] += np.int32(value * scale)


@kernel
def convolve(signal: Floats, taps: Floats, decimation: int) -> Floats:
    """Every `decimation`-th sample of the convolution, where the taps lie wholly over the signal."""
    out = np.empty((len(signal) - len(taps)) // decimation + 1)
    backwards = taps[::-1].copy()
    for index in range(len(out)):
        stretch = signal[index * decimation :]
        total = 0.0
        for tap in range(len(backwards)):
            total += backwards[tap] * stretch[tap]
        out[index] = total
    return out
