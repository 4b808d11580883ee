"""The signal of a simulated muscle, for wherever the needle is now."""

import math

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats, Ints
from rtscan.errors import RtscanError
from rtscan.simulation import fibres
from rtscan.simulation.anatomy import draw_units
from rtscan.simulation.interference import Interference
from rtscan.simulation.presets import CONDITIONS
from rtscan.simulation.recruitment import MotoneuronPool, highest_drive
from rtscan.simulation.settings import MuscleSettings

RATE_LIMITS_HZ = (4_000, 100_000)
LOWEST_MODEL_RATE_HZ = 20_000
POTENTIAL_MS = 30.0
_SHARP_SLOPE = 1e-4
"""A fibre whose response is smoother than this fires without jitter, which would be far below the noise."""


class MuscleStream:
    """Samples depend on the settings and on the needle's path, not on how many are read at a time.

    A potential takes the shape it has at the needle's depth when the motoneuron fires.
    """

    def __init__(self, settings: MuscleSettings, fs: float, along_mm: float = 0.0):
        """`along_mm` makes it a second needle that far along the fibres: same firings, noise of its own."""
        if not RATE_LIMITS_HZ[0] <= fs <= RATE_LIMITS_HZ[1]:
            raise RtscanError(f"The muscle cannot be simulated at {fs:g} Hz; choose 4000 to 100000 Hz.")
        settings.check()
        condition = CONDITIONS[settings.preset]
        stream_of_preset = list(CONDITIONS).index(settings.preset)
        anatomy, firing, noise, jitter = np.random.default_rng([settings.seed, stream_of_preset]).spawn(4)
        if along_mm:
            noise = np.random.default_rng([settings.seed, stream_of_preset, 1])
        drive = settings.contraction_percent * condition.drive_gain
        self.fs, self._along_mm = fs, along_mm
        self.units = draw_units(
            condition, settings.start_depth_mm, highest_drive(drive, condition.force_waver), anatomy
        )
        self.last_firings: tuple[Ints, Floats] = (np.empty(0, np.int64), np.empty(0))
        """Index into `units` and time of the motoneurons' firings during the last `read`."""
        thresholds = np.array([unit.threshold_percent for unit in self.units])
        self._pool = MotoneuronPool(thresholds, drive, condition.force_waver, firing)
        self._interference = Interference(condition, fs, noise)
        self._jitter_rngs = jitter.spawn(len(self.units))
        self._decimation = math.ceil(LOWEST_MODEL_RATE_HZ / fs)
        self._rate = float(fs * self._decimation)
        self._taps = fibres.source_filter(self._rate, self._decimation)
        self._shifts = fibres.shift_filters()
        # Every response is delayed by the largest jitter, so that no firing reaches back in time.
        self._jitter_limit = fibres.SHIFT_MARGIN_MS * self._rate / 1e3
        self._head = math.ceil(self._jitter_limit)
        self._history = len(self._taps) - 1
        reach = round(fibres.RESPONSE_MS * self._rate / 1e3) + 2 * self._head + 2 * fibres.SHIFT_TAPS
        self._pending = np.zeros(self._history + reach, np.int32)
        self._position = 0
        self._depth_mm = math.nan
        self._shapes: dict[int, tuple[Floats, Ints]] = {}

    def read(self, count: int, depth_mm: float, moving: bool = False) -> NDArray[np.float32]:
        """The next `count` samples in mV, with the needle's core at `depth_mm`."""
        if not math.isfinite(depth_mm):
            raise ValueError(f"The needle's depth is {depth_mm}.")
        start, self._position = self._position, self._position + count
        self.last_firings = units, times = self._pool.take(self._position / self.fs)
        if count == 0:
            return np.empty(0, np.float32)
        self._move_to(depth_mm)
        length = count * self._decimation
        summed = np.concatenate([self._pending, np.zeros(length, np.int32)])
        origin = start * self._decimation - self._history - self._head
        for unit in set(units.tolist()):
            firings = times[units == unit] * self._rate
            jitter = self._draw_jitter(unit, len(firings))
            fibres.add_firings(*self._shape(unit), firings, jitter, origin, self._shifts, summed)
        self._pending = summed[length:].copy()
        response = summed[: self._history + length] / fibres.COUNTS_PER_UNIT
        muscle = fibres.convolve(response, self._taps, self._decimation)
        return (muscle + self._interference.read(start, count, moving)).astype(np.float32)

    def potentials(self, depth_mm: float) -> Floats:
        """Units × samples: each unit's potential without noise or jitter, from its motoneuron's firing."""
        self._move_to(depth_mm)
        out = np.empty((len(self.units), round(POTENTIAL_MS * self.fs / 1e3)), np.float32)
        response = np.zeros(self._history + out.shape[1] * self._decimation)
        for unit, row in enumerate(out):
            summed = self._shape(unit)[0].sum(0)
            response[self._history + self._head :][: len(summed)] = summed
            row[:] = fibres.convolve(response, self._taps, self._decimation)
        return out

    def _move_to(self, depth_mm: float) -> None:
        if depth_mm != self._depth_mm:
            self._depth_mm = float(depth_mm)
            self._shapes.clear()

    def _shape(self, unit: int) -> tuple[Floats, Ints]:
        if unit not in self._shapes:
            seen = self.units[unit].fibres.seen_from(self._along_mm)
            responses = fibres.responses(seen, self._depth_mm, self._rate)
            self._shapes[unit] = fibres.lump_smooth(responses, _SHARP_SLOPE * math.sqrt(2e4 / self._rate))
        return self._shapes[unit]

    def _draw_jitter(self, unit: int, firings: int) -> Floats:
        draws = self._jitter_rngs[unit].standard_normal((firings, len(self.units[unit].fibres.depth_mm)))
        draws *= self.units[unit].jitter_ms * self._rate / 1e3
        return np.maximum(np.minimum(draws, self._jitter_limit), -self._jitter_limit)
