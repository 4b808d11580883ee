"""The simulated muscle as an amplifier, paced by the clock, with the faults of a real one on demand."""

import math
import time

import numpy as np
from msgspec.structs import replace

from rtscan.arrays import Floats
from rtscan.simulation.stream import MuscleStream, contact_streams
from rtscan.sites import ONE_CONTACT, contact_names
from rtscan_drivers.amplifiers.blocks import AmplifierError
from rtscan_drivers.amplifiers.settings import SimulatorSettings
from rtscan_drivers.amplifiers.source import WAIT_S, Chunk, Source
from rtscan_drivers.clock import now
from rtscan_drivers.needle_track import NeedleTrack

_LONGEST_CHUNK_S = 0.25
_SLIP_S = 0.1


class Simulator(Source):
    def __init__(self, settings: SimulatorSettings) -> None:
        self._settings = settings
        self._start_depth_mm = settings.muscle.start_depth_mm
        # Loads the kernels, which would otherwise make the first blocks seconds late.
        MuscleStream(settings.muscle, settings.fs).read(round(settings.fs / 4), self._start_depth_mm, True)
        self._contact_mm = settings.contact_mm or ONE_CONTACT
        self._muscle = contact_streams(settings.muscle, settings.fs, self._contact_mm)
        self._noise = np.random.default_rng(settings.muscle.seed)
        self._rate = settings.fs * settings.speed * (1 + settings.drift_ppm * 1e-6)
        self._mishaps = [
            (mishap.what, round(mishap.at_s * settings.fs), round((mishap.at_s + mishap.for_s) * settings.fs))
            for mishap in settings.mishaps
        ]
        self._track: NeedleTrack | None = None
        self._origin = math.nan
        self._next = 0
        self._lost: int | None = 0
        self._restarted = True
        self._withdrawn_mm = self._rested_mm = 0.0
        self._told: tuple[float | None, bool] = 0.0, False
        self._no_muscle: list[MuscleStream] | None = None

    def open(self) -> None:
        settings = self._settings
        if math.isnan(self._origin):
            if settings.needle_port:
                try:
                    self._track = NeedleTrack(settings.needle_port)
                except OSError as error:
                    raise AmplifierError(
                        f"No stepper emulator is on port {settings.needle_port}: leave needle_port out."
                    ) from error
            self._origin = now()
        else:
            self._next = max(self._next, math.ceil((now() - self._origin) * self._rate))
            self._check_plugged()
        self._restarted = True
        names = contact_names(self._contact_mm)
        names += [f"extra {number + 1}" for number in range(settings.extra_channels)]
        if settings.depth_channel:
            names.append("withdrawn")
        self.fs, self.channel_names, self.speed = settings.fs, names, settings.speed

    def read(self) -> list[Chunk]:
        self._check_plugged()
        late_s = self._settings.late_ms / 1000
        longest = round(_LONGEST_CHUNK_S * self._settings.fs)
        edges = [edge for _, *span in self._mishaps for edge in span if edge > self._next]
        furthest = min([self._next + longest, *edges])
        least = min(furthest, self._next + math.ceil(self._settings.block_ms / 1000 * self._rate))
        active = {what: stop for what, start, stop in self._mishaps if start <= self._next < stop}
        due = self._moment(active.pop("late", least)) + late_s
        if not _sleep_until(due, WAIT_S):
            return []
        if self._settings.speed > 1 and (behind_s := now() - due) > _SLIP_S:
            # Asked for more speed than the computer has, time slows down; a backlog would grow for ever.
            self._origin, self._restarted = self._origin + behind_s, True
        start = self._next
        self._next = max(least, min(furthest, math.floor((now() - late_s - self._origin) * self._rate)))
        samples = self._sample(start, self._next)
        if active:
            counted = self._lost is not None and set(active) == {"drop"}
            self._lost = (self._lost or 0) + len(samples) if counted else None
            return []
        chunk = Chunk(samples, self._lost, self._moment(start) if self._restarted else None)
        self._lost, self._restarted = 0, False
        return [chunk]

    def place_needle(self, withdrawn_mm: float | None, moving: bool) -> None:
        if withdrawn_mm is not None or not self._settings.needle_stays_in:
            self._told = withdrawn_mm, moving

    def close(self) -> None:
        """The muscle and the needle go on."""

    def release(self) -> None:
        if self._track:
            self._track.close()

    def _moment(self, sample: int) -> float:
        return self._origin + sample / self._rate

    def _check_plugged(self) -> None:
        if any(what == "disconnect" and start <= self._next < stop for what, start, stop in self._mishaps):
            raise AmplifierError("The simulated amplifier is unplugged: wait for it to come back.")

    def _out_of_the_subject(self) -> list[MuscleStream]:
        """The same noise and hum, with no unit firing."""
        if self._no_muscle is None:
            self._no_muscle = contact_streams(
                replace(self._settings.muscle, contraction_percent=0), self._settings.fs, self._contact_mm
            )
        return self._no_muscle

    def _sample(self, start: int, stop: int) -> Floats:
        count, extra = stop - start, self._settings.extra_channels
        told_mm, told_moving = self._told
        withdrawn: Floats = np.full(count, told_mm or 0.0)
        moving = np.full(count, told_moving)
        if self._track:
            withdrawn = self._track.withdrawn_mm(self._origin + np.arange(start, stop) / self._rate)
            moving = np.diff(withdrawn, prepend=self._withdrawn_mm) != 0
        muscle = self._out_of_the_subject() if told_mm is None else self._muscle
        self._withdrawn_mm = float(withdrawn[-1])
        samples = np.empty((count, len(muscle) + extra + self._settings.depth_channel), np.float32)
        turns = (np.flatnonzero(moving[1:] != moving[:-1]) + 1).tolist()
        for first, last in zip([0, *turns], [*turns, count], strict=True):
            # Each new depth costs a model of every unit, so none is made in passing.
            if not (self._track and moving[first]):
                self._rested_mm = float(withdrawn[first])
            depth_mm = self._start_depth_mm - self._rested_mm
            for contact, stream in enumerate(muscle):
                samples[first:last, contact] = stream.read(last - first, depth_mm, bool(moving[first]))
        if extra:
            noise = self._noise.standard_normal((count, extra), np.float32)
            samples[:, len(muscle) :][:, :extra] = 0.1 * samples[:, :1] + 0.005 * noise
        if self._settings.depth_channel:
            samples[:, -1] = withdrawn
        return samples


def _sleep_until(due: float, timeout_s: float) -> bool:
    wait_s = due - now()
    if wait_s > 0:
        time.sleep(min(wait_s, timeout_s))
    return wait_s <= timeout_s
