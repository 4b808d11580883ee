"""Where a recording's windows lie: as the file states, between its markers, on a schedule, or end to end.

The waits before and after a scan, and any stay over twice the usual length, give a window of the usual
length. A stay under 100 ms is left out. On a schedule the last position is depth 0, and a last window that
is cut to under half is dropped.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.errors import RtscanError
from rtscan.files.contents import Stays
from rtscan.files.guards import warn
from rtscan.files.markers import Marker
from rtscan.files.options import LONGEST_WINDOW_MS, SHORTEST_WINDOW_MS, STEP_UM, WINDOW_MS, ReadOptions


class Windows(NamedTuple):
    starts: Ints
    stops: Ints
    depth_mm: Floats


class Cutter:
    """Cuts a signal of `length` samples into windows."""

    def __init__(self, path: Path, length: int, fs: float, options: ReadOptions) -> None:
        self._path, self._length, self._fs, self._options = path, length, fs, options
        self._shortest = round(SHORTEST_WINDOW_MS * fs / 1000)
        self._window = round((options.window_ms or WINDOW_MS) * fs / 1000)

    def stated(self, stays: Stays, truncated: bool) -> Windows:
        self._ignore("window_ms", "move_ms", "step_um", "start_s")
        starts, stops = np.rint(stays.start_s * self._fs), np.rint(stays.stop_s * self._fs)
        kept = (stops <= self._length) | (not truncated)
        starts, stops = starts[kept], stops[kept]
        faults = {
            f"lies outside the {self._length / self._fs:g} s of signal": (starts < 0)
            | (stops > self._length),
            "does not stop after it starts": stops <= starts,
            "starts before the one before it stops": np.append(False, starts[1:] < stops[:-1] - 1),
        }
        for fault, found in faults.items():
            if found.any():
                raise RtscanError(
                    f"Window {found.argmax()} of {self._path} {fault}: "
                    "give the windows in order, in seconds from the first sample."
                )
        if len(kept) and not kept.any():
            raise RtscanError(f"{self._path} ends before its first window does: copy it again.")
        return Windows(starts.astype(np.int64), stops.astype(np.int64), stays.depth_mm[kept])

    def sweeps(self, parts: Sequence[tuple[int, int]], depth_mm: Floats | None) -> Windows:
        """Each part of the signal is one position."""
        self._ignore("window_ms", "move_ms", "start_s", *(() if depth_mm is None else ("step_um",)))
        starts, stops = np.array(parts, np.int64).T
        if max(stops - starts) < self._shortest:
            raise RtscanError(
                f"The sweeps of {self._path} last under {SHORTEST_WINDOW_MS:g} ms, too short for windows: "
                "check the rate with --fs, or name a single one with --channel."
            )
        depths = self._stepped(len(parts)) if depth_mm is None else depth_mm
        return Windows(starts.copy(), stops.copy(), depths)

    def marked(self, markers: Sequence[Marker]) -> Windows:
        """A window lasts from a depth's marker to the next marker, or for as long as its own marker says."""
        self._ignore("step_um", "start_s")
        return self._between(markers)

    def stepped(self, stays_s: Floats) -> Windows:
        """Each row has the start and the end of a stay, and a step lies between any two."""
        markers = []
        for (start_s, stop_s), depth_mm in zip(
            stays_s.tolist(), self._stepped(len(stays_s)).tolist(), strict=True
        ):
            markers += [Marker(start_s, round(depth_mm, 9)), Marker(stop_s, None)]
        return self._between(markers)

    def _between(self, markers: Sequence[Marker]) -> Windows:
        stays = self._stays(markers)
        usable = [stay for stay in stays if stay[1] - stay[0] >= self._shortest]
        if not usable:
            raise RtscanError(
                f"The position markers of {self._path} leave no {SHORTEST_WINDOW_MS:g} ms of signal with the "
                "needle still: check --move-ms, and that markers and signal share one clock."
            )
        if short := len(stays) - len(usable):
            warn(
                "%s has too little signal at %d of its marked positions, which are left out.",
                self._path,
                short,
            )
        starts, stops, depths, ends = (np.array(column) for column in zip(*usable, strict=True))
        if len(usable) == 1 and ends[0] != "stated":
            return self._consecutive([(starts[0], stops[0])], depths[0])
        if self._options.window_ms:
            return Windows(starts, np.minimum(stops, starts + self._window), depths)
        # The wait before a scan, a pause in it and the time after it are no longer than a usual window.
        lengths = stops - starts
        closed = np.sort(lengths[ends != "open"])
        usual = min(closed[(len(closed) - 1) // 2], round(LONGEST_WINDOW_MS * self._fs / 1000))
        starts = np.where((ends == "marked") & (lengths > 2 * usual), stops - usual, starts)
        return Windows(starts, np.where(ends == "open", np.minimum(stops, starts + usual), stops), depths)

    def scheduled(self) -> Windows:
        options = self._options
        if options.move_ms is None:
            warn("Without --move-ms, the windows of %s follow each other with no time to move.", self._path)
        if options.step_um is None:
            warn("Without --step-um, the steps of %s are taken to be %g µm.", self._path, STEP_UM)
        first = (options.start_s or 0) * self._fs
        period = ((options.window_ms or WINDOW_MS) + (options.move_ms or 0)) * self._fs / 1000
        starts = np.rint(np.arange(first, max(first, self._length), period)).astype(np.int64)
        stops = np.minimum(starts + self._window, np.append(starts[1:], self._length))
        kept = stops - starts >= max(self._shortest - 1, self._window / 2)
        if not kept.any():
            raise RtscanError(
                f"The {self._length / self._fs:g} s of {self._path} hold no window of this schedule: "
                "check --window-ms and --start-s."
            )
        return Windows(starts[kept], stops[kept], self._stepped(int(kept.sum())))

    def still(self, parts: Sequence[tuple[int, int]], depth_mm: float) -> Windows:
        first = round((self._options.start_s or 0) * self._fs)
        parts = [(max(start, first), stop) for start, stop in parts]
        if not (parts := [(start, stop) for start, stop in parts if stop - start >= self._shortest]):
            held = (
                f"only {self._length} samples"
                if not first
                else f"too little after --start-s {first / self._fs:g}"
            )
            raise RtscanError(
                f"{self._path} holds {held}: give at least {SHORTEST_WINDOW_MS:g} ms of signal."
            )
        return self._consecutive(parts, depth_mm)

    def _consecutive(self, parts: Sequence[tuple[int, int]], depth_mm: float) -> Windows:
        """A remainder under half a window joins the last one."""
        starts, stops = [], []
        for start, stop in parts:
            starts.append(start + np.arange(max(1, round((stop - start) / self._window))) * self._window)
            stops.append(np.append(starts[-1][1:], stop))
        return Windows(
            np.concatenate(starts), np.concatenate(stops), np.full(sum(map(len, starts)), depth_mm)
        )

    def _stays(self, markers: Sequence[Marker]) -> list[tuple[int, int, float, str]]:
        """First and last sample, depth, and whether the end is stated, marked by what follows, or open."""
        # A depth that is merely repeated opens no new stay.
        distinct = [
            marker
            for before, marker in zip([None, *markers], markers, strict=False)
            if not before or marker.depth_mm != before.depth_mm or marker.duration_s or before.duration_s
        ]
        stays = []
        for marker, following in zip(distinct, [*distinct[1:], None], strict=True):
            if marker.depth_mm is None:
                continue
            start = round(marker.time_s * self._fs)
            if marker.duration_s:
                stop, end = round((marker.time_s + marker.duration_s) * self._fs), "stated"
            elif following is None:
                stop, end = self._length, "open"
            else:
                moving_s = 0.0 if following.depth_mm is None else self._unmarked_move_s(marker, following)
                stop, end = round((following.time_s - moving_s) * self._fs), "marked"
            stays.append((max(0, start), min(stop, self._length), marker.depth_mm, end))
        return stays

    def _unmarked_move_s(self, marker: Marker, following: Marker) -> float:
        if self._options.move_ms is None and self._options.window_ms is None:
            raise RtscanError(
                f"{self._path} goes from {marker.depth_mm:g} to {following.depth_mm:g} mm without marking "
                "the move: give the time that a step takes with --move-ms, or give --window-ms."
            )
        return (self._options.move_ms or 0) / 1000

    def _stepped(self, count: int) -> Floats:
        step_um = STEP_UM if self._options.step_um is None else self._options.step_um
        return np.arange(count - 1, -1, -1.0) * step_um / 1000

    def _ignore(self, *names: str) -> None:
        flags = [f"--{name.replace('_', '-')}" for name in names if getattr(self._options, name) is not None]
        if flags:
            warn("%s has its own positions, which are used in place of %s.", self._path, ", ".join(flags))
