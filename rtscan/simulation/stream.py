"""The signal of a simulated muscle, for wherever the needle is now."""

import math
from collections.abc import Sequence
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats, Ints
from rtscan.errors import RtscanError
from rtscan.simulation import fibres
from rtscan.simulation.amplifier import Amplifier
from rtscan.simulation.anatomy import draw_outline, draw_units
from rtscan.simulation.artefacts import draw_artefacts
from rtscan.simulation.chance import condition_of
from rtscan.simulation.effort import Effort
from rtscan.simulation.interference import Interference
from rtscan.simulation.recruitment import MotoneuronPool, highest_drive
from rtscan.simulation.settings import MuscleSettings, Preset
from rtscan.simulation.spontaneous import draw_sources, take_firings
from rtscan.simulation.sprouts import latest_clump_ms, latest_ms
from rtscan.simulation.tissue import Place, Tissue

RATE_LIMITS_HZ = (4_000, 100_000)
LOWEST_MODEL_RATE_HZ = 20_000  # a slower signal is modelled at a multiple of its rate, then thinned
POTENTIAL_MS = 30.0
_SHARP_SLOPE = 1e-4
"""A fibre whose response is smoother than this fires without jitter, which would be far below the noise."""


class MuscleStream:
    """A simulated muscle's signal, for wherever the needle is now. It has every effect, and keeps no past.

    Samples depend on the settings and on the needle's path, not on how many are read at a time. A potential
    takes the shape it has at the needle's place in the tissue when the motoneuron fires.

    Args:
        settings: Which muscle.
        fs: The sampling rate, from 4,000 to 100,000 Hz.
        along_mm: Makes it a second needle that far along the fibres, in mm: same firings, noise of its own.
        contact: Makes it this further contact of the needle, counted from 1, with noise of its own.
        contact_mm: How far up the shaft that lies, in mm.

    Attributes:
        condition: The values that the preset and seed gave.
        place: The needle's depth in the tissue and its shift across, in mm, at the last sample read.
    """

    def __init__(
        self,
        settings: MuscleSettings,
        fs: float,
        along_mm: float = 0.0,
        *,
        contact: int = 0,
        contact_mm: float = 0.0,
    ):
        if not RATE_LIMITS_HZ[0] <= fs <= RATE_LIMITS_HZ[1]:
            raise RtscanError(f"The muscle cannot be simulated at {fs:g} Hz; choose 4000 to 100000 Hz.")
        settings.check()
        self.condition = condition = condition_of(settings)
        # `anything` only adds to the `random` muscle of its seed.
        stream_of_preset = get_args(Preset).index(settings.preset.replace("anything", "random"))
        seeds = np.random.default_rng([settings.seed, stream_of_preset])
        anatomy, firing, noise, jitter, effort, tissue, disease, spontaneous, outside = seeds.spawn(9)
        if along_mm:
            noise = np.random.default_rng([settings.seed, stream_of_preset, 1])
        drive = settings.contraction_percent * condition.drive_gain
        self.fs, self._along_mm, self._contact_mm = fs, along_mm, contact_mm
        self._monopolar = condition.monopolar and not along_mm  # a second needle is concentric
        self.effort = Effort(condition, effort)
        highest = highest_drive(drive, condition.force_waver) * self.effort.highest
        outline = draw_outline(condition, settings.start_depth_mm, anatomy, disease)
        self.units = draw_units(condition, outline, highest, anatomy)
        self._sources = draw_sources(condition, outline, spontaneous)
        self._emitters = [*self.units, *(source.unit for source in self._sources)]
        self._artefacts = draw_artefacts(condition, outside)
        self._other_potentials: list[tuple[float, float, float, float]] = []
        """Source, kind, the time of the peak and its size in mV, of what was no unit's in the last `read`."""
        self.potential_ms = POTENTIAL_MS + latest_ms(condition)
        self.place = Place(math.nan)
        """Where in the tissue the needle was at the last sample read."""
        self.last_firings: tuple[Ints, Floats] = (np.empty(0, np.int64), np.empty(0))
        """Index into `units` and time of the motoneurons' firings during the last `read`."""
        thresholds = np.array([unit.threshold_percent for unit in self.units])
        self._pool = MotoneuronPool(thresholds, drive, condition.force_waver, firing, condition, self.effort)
        self._tissue = Tissue(condition, fs, tissue)
        self._amplifier = Amplifier(condition.band_hz, fs)
        self._interference = Interference(condition, fs, noise, contact)
        self._jitter_rngs = [*jitter.spawn(len(self.units)), *spontaneous.spawn(len(self._sources))]
        self._decimation = math.ceil(LOWEST_MODEL_RATE_HZ / fs)
        self._rate = float(fs * self._decimation)
        self._taps = fibres.source_filter(self._rate, self._decimation)
        self._shifts = fibres.shift_filters()
        # Every response is delayed by the largest jitter, so that no firing reaches back in time.
        sprout_margin_ms = 4 * condition.sprout_jitter_us / 1e3 if latest_ms(condition) else 0.0
        self._jitter_limit = max(fibres.SHIFT_MARGIN_MS, sprout_margin_ms) * self._rate / 1e3
        self._head = math.ceil(self._jitter_limit)
        self._history = len(self._taps) - 1
        longest_ms = fibres.RESPONSE_MS + latest_ms(condition)
        reach = round(longest_ms * self._rate / 1e3) + 2 * self._head + 2 * fibres.SHIFT_TAPS
        self._pending = np.zeros(self._history + reach, np.int32)
        self._position = 0
        self._shaped_for = self.place
        self._shapes: dict[int, tuple[Floats, Ints]] = {}

    def read(self, count: int, depth_mm: float, moving: bool = False) -> NDArray[np.float32]:
        """The next samples, in mV.

        Args:
            count: How many.
            depth_mm: Where the needle's core is put, in mm. Tissue that drags or sways does not follow
                exactly.
            moving: Whether the motor runs meanwhile, which adds its interference.
        """
        if not math.isfinite(depth_mm):
            raise ValueError(f"The needle's depth is {depth_mm}.")
        stop = self._position + count
        samples = np.empty(count, np.float32)
        self.last_firings, self._other_potentials = (np.empty(0, np.int64), np.empty(0)), []
        while left := stop - self._position:
            self.place, held_until = self._tissue.follow(float(depth_mm), self._position)
            part = samples[-left:][: int(min(left, held_until - self._position))]
            part[:] = self._read_in_place(len(part), moving)
        return samples

    def _read_in_place(self, count: int, moving: bool) -> Floats:
        start, self._position = self._position, self._position + count
        units, times = self._pool.take(self._position / self.fs)
        self.last_firings = np.append(self.last_firings[0], units), np.append(self.last_firings[1], times)
        self._move_to(self.place)
        if self._sources:
            sources, spontaneous = take_firings(self._sources, self._position / self.fs)
            self._note_spontaneous(sources, spontaneous)
            units, times = np.append(units, len(self.units) + sources), np.append(times, spontaneous)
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
        for source, artefact in enumerate(self._artefacts, len(self._sources)):
            artefact.add_to(muscle, start, self.fs)
            peaks = artefact.times(start / self.fs, self._position / self.fs).tolist()
            self._other_potentials += [(source, artefact.kind, peak, abs(artefact.size_mv)) for peak in peaks]
        return self._amplifier.go_on(muscle + self._interference.read(start, count, moving))

    def _note_spontaneous(self, sources: Ints, times: Floats) -> None:
        for source in np.unique(sources).tolist():
            potential = self._potential(len(self.units) + source)
            peaks = times[sources == source] + np.abs(potential).argmax() / self.fs
            kind, size = self._sources[source].kind, float(np.ptp(potential))
            self._other_potentials += [(source, kind, peak, size) for peak in peaks.tolist()]

    def potentials(self, depth_mm: float, across_mm: float = 0.0) -> Floats:
        """Units × samples: each unit's potential in mV, from its motoneuron's firing.

        It has passed the amplifier, and has no noise, jitter or blocking.

        Args:
            depth_mm: The depth in the tissue, in mm.
            across_mm: The shift sideways from the corridor, in mm.
        """
        self._move_to(Place(float(depth_mm), across_mm))
        out = np.empty((len(self.units), round(self.potential_ms * self.fs / 1e3)), np.float32)
        for unit, row in enumerate(out):
            row[:] = self._potential(unit)
        return out

    def _potential(self, unit: int) -> Floats:
        summed = self._shape(unit)[0].sum(0)
        response = np.zeros(self._history + round(self.potential_ms * self.fs / 1e3) * self._decimation)
        response[self._history + self._head :][: len(summed)] = summed
        return self._amplifier.from_rest(fibres.convolve(response, self._taps, self._decimation))

    def _move_to(self, place: Place) -> None:
        if place != self._shaped_for:
            self._shaped_for = place
            self._shapes.clear()

    def _shape(self, unit: int) -> tuple[Floats, Ints]:
        if unit not in self._shapes:
            depth_mm, across_mm = self._shaped_for
            seen = self._emitters[unit].fibres.seen_from(self._along_mm, across_mm)
            late_ms = self._emitters[unit].sprouts.delay_ms.max(initial=0) + latest_clump_ms(self.condition)
            responses = fibres.responses(
                seen,
                depth_mm,
                self._rate,
                late_ms=late_ms,
                monopolar=self._monopolar,
                core_gain=self.condition.core_gain,
                port_mm=self._contact_mm,
            )
            self._shapes[unit] = fibres.lump_smooth(responses, _SHARP_SLOPE * math.sqrt(2e4 / self._rate))
        return self._shapes[unit]

    def _draw_jitter(self, number: int, firings: int) -> Floats:
        """Firings × fibres, in samples; NaN where a fibre blocks."""
        unit = self._emitters[number]
        sprouts, count = unit.sprouts, len(unit.fibres.depth_mm)
        # One row of draws for each firing, so that they do not depend on how many are asked for.
        draws = self._jitter_rngs[number].standard_normal((firings, count + 2 * len(sprouts.delay_ms)))
        jitter = draws[:, :count] * (unit.jitter_ms * self._rate / 1e3)
        if len(sprouts.fibres):
            shared = draws[:, count::2] * (self.condition.sprout_jitter_us * self._rate / 1e6)
            shared[draws[:, count + 1 :: 2] < sprouts.blocks_below] = np.nan
            jitter[:, sprouts.fibres] += shared[:, sprouts.sprout_of]
        return np.maximum(np.minimum(jitter, self._jitter_limit), -self._jitter_limit)


def contact_streams(settings: MuscleSettings, fs: float, contact_mm: Sequence[float]) -> list[MuscleStream]:
    """One for each contact. Read along the same path, they have the same firings, jitter and slips."""
    return [MuscleStream(settings, fs, contact=row, contact_mm=mm) for row, mm in enumerate(contact_mm)]
