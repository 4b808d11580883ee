"""A recording: every channel of a file, and the scan that its needle's channel makes."""

import functools
import itertools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rtscan.arrays import Floats
from rtscan.details import Details, changed
from rtscan.errors import RtscanError
from rtscan.files import needle, steps
from rtscan.files.amplitude import warn_of_scale
from rtscan.files.contacts import check_alike, contacts_in
from rtscan.files.contents import SESSION_FORMAT, SIMULATED_NOTE, Channel, Contents, Note
from rtscan.files.guards import check_channels, check_samples, warn, warn_truncated
from rtscan.files.markers import (
    NOTE,
    OWN_STREAM,
    Marker,
    markers_of_channel,
    split_markers,
    warn_of_depthless,
)
from rtscan.files.options import ReadOptions
from rtscan.files.sweeps import as_sweeps
from rtscan.files.windows import Cutter, Windows
from rtscan.model import Scan
from rtscan.settings import MAX_FS, MIN_FS, check_rate


class Recording:
    """The signals and notes of a file, as `open_recording` gives them.

    Times count from the needle's first sample, as those of firings do.

    Args:
        path: The file.
        contents: What its reader found.
        options: What the file does not say, or says wrongly.
        details: Corrections of what it says was scanned.

    Attributes:
        path: The file.
        format: The name of its format.
        channels: Every signal, the needle's too.
        needle: Index of the needle's channel; None if the file leaves that open.
        contacts: If the needle has several: for each one's index, how far up the shaft it lies, in mm.
        notes: Annotations, comments and markers, other than those of positions. Each has `text`, and `time_s`
            in s.
        simulated: Whether the file says that its signal is the simulator's.
        details: What was scanned, as the file has it and as it was corrected on opening.
        pauses_s: When the recording stopped and went on, in s; both the same where its parts lie end to end.
        sweep_s: How long each sweep lasts, in s, if the file is made of equal ones, or else 0.
    """

    path: Path
    format: str
    channels: tuple[Channel, ...]
    needle: int | None
    contacts: dict[int, float]
    notes: tuple[Note, ...]
    simulated: bool
    details: Details
    pauses_s: tuple[tuple[float, float], ...]
    sweep_s: float

    def __init__(
        self, path: Path, contents: Contents, options: ReadOptions, details: Mapping[str, Any] | None = None
    ) -> None:
        check_channels(path, len(contents.channels))
        check_samples(path, max((channel.length for channel in contents.channels), default=0))
        if contents.truncated:
            warn_truncated(path)
        self.path, self.format, self._options = path, contents.format, options
        self.details = changed(contents.details, details or {})
        if options.step_um is not None and (options.move_ms, options.steps) == (None, None):
            contents = as_sweeps(contents, options) or contents
        self._contents, self._guessed = contents, False
        self._pulses = None
        if options.steps is not None and contents.channels:
            self._pulses = needle.find(path, contents.channels, options.steps, "--steps")
        if options.channel is not None and contents.channels:
            self.needle = needle.find(path, contents.channels, options.channel)
        elif contents.needle is not None:
            self.needle = contents.needle
        else:
            found = needle.candidates(contents.channels, but=self._pulses)
            lone = len(found) == 1 and (
                options.unit or options.gain or needle.may_be_voltage(contents.channels[found[0]])
            )
            self.needle = found[0] if lone else None
            self._guessed = len(contents.channels) > 1 + (self._pulses is not None)
        if self._pulses is not None and (self._pulses == self.needle or len(contents.channels) == 1):
            raise RtscanError(
                f"Channel {needle.listed(contents.channels, [self._pulses])} of {path} cannot be both the "
                "needle and the motor's pulses: name one with --channel and another with --steps."
            )
        self.contacts = contacts_in(path, contents, options) if contents.channels else {}
        self.channels = tuple(needle.adjusted(path, contents.channels, self.needle, options, self.contacts))
        self._origin_s, self._stretch = 0.0, 1.0
        if self.needle is not None:
            stated = contents.channels[self.needle]
            self._origin_s = stated.offset_s
            # A file that has the wrong rate has timed its notes by that rate.
            self._stretch = stated.fs / options.fs if options.fs and stated.fs > 0 else 1.0
        self.pauses_s = tuple((self._since_start(a), self._since_start(b)) for a, b in contents.pauses_s)
        self.sweep_s = contents.sweep_s * self._stretch
        if contents.sweeps > 1 and self.needle is not None:
            self.sweep_s = self.channels[self.needle].length / contents.sweeps / self.channels[self.needle].fs
        notes = [
            note._replace(time_s=self._since_start(note.time_s), duration_s=note.duration_s * self._stretch)
            for note in contents.notes
            if math.isfinite(note.time_s + note.duration_s)
        ]
        self._markers, others = ({}, notes) if contents.stays else split_markers(notes)
        prefix = "" if self.format == SESSION_FORMAT else NOTE
        self.notes = tuple(
            note._replace(text=note.text.removeprefix(prefix))
            for note in others
            if note.text != SIMULATED_NOTE
        )
        self.simulated = contents.simulated or len(self.notes) < len(others)

    def __repr__(self) -> str:
        return f"<Recording {self.path.name} ({self.format}): {needle.listed(self.channels) or 'no signal'}>"

    def channel(self, wanted: str | int, flag: str = "--channel") -> Channel:
        """One of the channels.

        Args:
            wanted: Its name, `stream/name`, or its index from 0.
            flag: The option that an error names.
        """
        return self.channels[needle.find(self.path, self.channels, wanted, flag)]

    def scan(self, channel: str | int | None = None) -> Scan:
        """The needle's signal and windows, ready to be analysed.

        Args:
            channel: Takes the same windows on one channel alone, which was sampled with the needle.
        """
        own = self._checked_needle()
        windows = self._windows
        chosen = own if channel is None else self.channel(channel)
        if chosen.fs != own.fs or abs(chosen.offset_s * own.fs) >= 0.5 or chosen.length < own.length:
            raise RtscanError(
                f"In {self.path}, {channel} was not sampled with the needle: pick one that was."
            )
        needle.check_voltage(self.path, chosen)
        emg = chosen.samples()
        self._comment(chosen, emg)
        if self.contacts and channel is None:
            check_alike(self.path, self.channels, self.contacts)
            rows = np.array([self.channels[index].samples() for index in self.contacts])
            return Scan(rows, own.fs, *windows, own.unit, self.details, tuple(self.contacts.values()))
        return Scan(emg, own.fs, *windows, chosen.unit, self.details)

    def window_starts_s(self) -> Floats:
        """When each window opens, in s from the needle's first sample."""
        return self._windows.starts / self._checked_needle().fs

    def _since_start(self, time_s: float) -> float:
        return (time_s - self._origin_s) * self._stretch

    def _checked_needle(self) -> Channel:
        path, channels = self.path, self.channels
        if self.needle is None or not (channels[self.needle].length or self.format == SESSION_FORMAT):
            if not any(channel.length for channel in channels):
                held = ", only annotations" if self._contents.notes else ""
                raise RtscanError(f"{path} holds no signal{held}: give a recording of needle EMG.")
            if self.needle is not None:
                raise RtscanError(f"Channel {self.needle} of {path} is empty: pick another with --channel.")
            found = needle.candidates(channels, but=self._pulses)
            needle.check_voltage(path, channels[found[0]])
            rates = [self._options.fs or channels[k].fs for k in found]
            if not any(map(math.isnan, rates)):
                self._check_rate(max(rates))
                longest = max(channels[k].length for k in found)
                Cutter(path, longest, max(rates), ReadOptions()).still([(0, longest)], 0)  # is it too short?
            sweeps = as_sweeps(self._contents, self._options)
            raise RtscanError(
                f"{path} has the channels {needle.listed(channels, found)}: name the needle's with --channel"
                + (", or give --step-um if each is one position." if sweeps else ".")
            )
        if math.isnan(channels[self.needle].fs):
            raise RtscanError(f"{path} does not state one sampling rate: give it in Hz with --fs.")
        others_serve = self._options.fs is None and any(channel.fs >= MIN_FS for channel in channels)
        if channels[self.needle].fs < MIN_FS and others_serve:
            raise RtscanError(
                f"Channel {needle.listed(channels, [self.needle])} of {path} is sampled at "
                f"{channels[self.needle].fs:g} Hz, too low for needle EMG: pick a faster one with --channel."
            )
        self._check_rate(channels[self.needle].fs)
        return channels[self.needle]

    def _check_rate(self, fs: float) -> None:
        try:
            check_rate(fs)
        except RtscanError:
            fault = "low" if fs < MIN_FS else "high"
            raise RtscanError(
                f"{self.path} is sampled at {fs:g} Hz, too {fault} for needle EMG: "
                f"record at {MIN_FS:g} to {MAX_FS:g} Hz, or give the true rate in Hz with --fs."
            ) from None

    @functools.cached_property
    def _windows(self) -> Windows:
        own, contents, options = self._checked_needle(), self._contents, self._options
        cutter = Cutter(self.path, own.length, own.fs, options)
        if self._pulses is not None:
            cuts_s = [pause[0] for pause in self.pauses_s]
            return cutter.stepped(steps.stays(self.path, self.channels, self._pulses, own, cuts_s, options))
        if stays := contents.stays:
            stays = stays._replace(
                start_s=stays.start_s - self._origin_s, stop_s=stays.stop_s - self._origin_s
            )
            return cutter.stated(stays, contents.truncated)
        if contents.sweeps:
            edges = [k * own.length // contents.sweeps for k in range(contents.sweeps + 1)]
            return cutter.sweeps(list(itertools.pairwise(edges)), contents.sweep_depth_mm)
        if markers := self._position_markers():
            return cutter.marked(markers)
        pauses = (round(time_s * own.fs) for pause in self.pauses_s for time_s in pause)
        edges = [0, *(min(max(edge, 0), own.length) for edge in pauses), own.length]
        parts = [(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if stop > start]
        if len(parts) > 1 and options.step_um is not None and options.move_ms is None:
            return cutter.sweeps(parts, None)
        steps.warn_of_pulses(self.path, self.channels, own)
        if options.step_um is not None or options.move_ms is not None:
            if len(parts) > 1:
                warn(
                    "The schedule runs on across the %d sweeps or parts of %s: "
                    "if each is one position, give --step-um alone.",
                    *(len(parts), self.path),
                )
            return cutter.scheduled()
        if self.sweep_s:
            warn(
                "%s is made of sweeps, taken to be of a still needle: if each is a position, give --step-um.",
                self.path,
            )
        warn_of_depthless(self.path, self.notes)
        return cutter.still(parts, contents.depth_mm)

    def _position_markers(self) -> list[Marker]:
        if not self._markers:
            return markers_of_channel(self.channels)
        if OWN_STREAM in self._markers or len(self._markers) == 1:
            return self._markers.get(OWN_STREAM) or next(iter(self._markers.values()))
        if self._options.step_um is None:
            raise RtscanError(
                f"{self.path} has position markers in {' and '.join(self._markers)}: "
                "record one of them, or give --window-ms, --move-ms and --step-um."
            )
        return []

    def _comment(self, channel: Channel, emg: Floats) -> None:
        """Say what was assumed, and what looks wrong."""
        if self._guessed and self.needle is not None:
            name = needle.listed(self.channels, [self.needle])
            warn("Channel %s of %s is taken as the needle; --channel picks another.", name, self.path)
        if self._options.unit is None and self.format != SESSION_FORMAT and len(emg):
            warn_of_scale(self.path, channel, emg)
