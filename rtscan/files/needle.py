"""Which channel is the needle's, and what the options change about it."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.contents import Channel
from rtscan.files.guards import warn
from rtscan.files.labels import normalised, split_label
from rtscan.files.options import ReadOptions
from rtscan.files.text import folded
from rtscan.model import UNCALIBRATED
from rtscan.settings import MIN_FS

_NEEDLE_NAMES = tuple(map(re.compile, ("^needle$", "needle|aguja|aiguille|nadel|agulha", "emg")))
_DERIVED = re.compile(r"decomposition of|(?<![a-z])(rms|arv|envelope|rectified|integrated)(?![a-z])")
"""Recorders name what they compute after the signal that it came from."""
_VOLTAGES = ("mV", UNCALIBRATED)
_MOST_LISTED, _MOST_LETTERS = 12, 40


def full_name(channel: Channel) -> str:
    return "/".join(filter(None, (channel.stream, channel.name)))


def listed(channels: Sequence[Channel], indices: Sequence[int] | None = None) -> str:
    indices = range(len(channels)) if indices is None else indices
    names = [
        f"{k} ({_shortened(full_name(channels[k]))})".removesuffix(" ()") for k in indices[:_MOST_LISTED]
    ]
    more = len(indices) - len(names)
    return ", ".join(names) + (f" and {more} more" if more else "")


def _shortened(name: str) -> str:
    """The channels of a grid differ only at the end."""
    half = _MOST_LETTERS // 2
    return name if len(name) <= _MOST_LETTERS else f"{name[:half]}…{name[-half:]}"


def find(path: Path, channels: Sequence[Channel], wanted: str | int, flag: str = "--channel") -> int:
    """By name as written, then as it may be typed or with its unit, then by stream, then by index.

    Of a stream, `--channel` means the voltage, unless it gives another unit.
    """
    if isinstance(wanted, str):
        name, unit = split_label(wanted)
        typed, bare = folded(wanted), folded(name or wanted)
        units = (normalised(unit)[0],) if unit else _VOLTAGES if flag == "--channel" else ()
        streamed = [k for k, c in enumerate(channels) if bare == folded(c.stream)]
        for found in (
            [k for k, c in enumerate(channels) if wanted in (c.name, full_name(c))],
            [k for k, c in enumerate(channels) if typed in (folded(c.name), folded(full_name(c)))],
            [k for k, c in enumerate(channels) if bare == folded(c.name)],
            [k for k in streamed if channels[k].unit in units] or streamed,
        ):
            if len(found) == 1:
                return found[0]
            if found:
                distinct = len({full_name(channels[k]) for k in found}) == len(found)
                raise RtscanError(
                    f"In {path}, {wanted!r} fits the channels {listed(channels, found)}: "
                    f"give {flag} one of these {'names' if distinct else 'numbers'}."
                )
    number = str(wanted).strip()
    if number.isdecimal() and len(number) < 10 and int(number) < len(channels):
        return int(number)
    raise RtscanError(f"{path} has no channel {wanted!r}, only {listed(channels)}: give {flag} one of these.")


def is_named_emg(channel: Channel) -> bool:
    return any(name.search(folded(channel.name)) for name in _NEEDLE_NAMES)


def may_be_voltage(channel: Channel) -> bool:
    return channel.unit in _VOLTAGES


def check_voltage(path: Path, channel: Channel) -> None:
    if not may_be_voltage(channel):
        raise RtscanError(
            f"{path} gives {channel.name or 'its signal'} in {channel.unit}, not volts: "
            "pick the needle with --channel, or correct the unit with --unit."
        )


def candidates(channels: Sequence[Channel], but: int | None = None) -> list[int]:
    """The channels that may be the needle's. Each test narrows them down, unless none would pass it."""
    found = [k for k in range(len(channels)) if k != but]
    for fits in (
        [channel.length > 0 for channel in channels],
        [may_be_voltage(channel) for channel in channels],
        [not channel.fs < 0.99 * MIN_FS for channel in channels],
        [not _DERIVED.search(folded(channel.name)) for channel in channels],
        *([bool(name.search(folded(full_name(c)))) for c in channels] for name in _NEEDLE_NAMES),
    ):
        found = [k for k in found if fits[k]] or found
    return found


def fitting(path: Path, channels: Sequence[Channel], options: ReadOptions) -> list[int]:
    """The channel that was picked, or else the candidates."""
    if options.channel is None or not channels:
        return candidates(channels)
    return [find(path, channels, options.channel)]


def adjusted(
    path: Path,
    channels: Sequence[Channel],
    needle: int | None,
    options: ReadOptions,
    contacts: Iterable[int] = (),
) -> list[Channel]:
    """The channels with the options applied, and with time 0 at the needle's first sample."""
    if needle is None:
        return [_at_rate(c, options.fs) if math.isnan(c.fs) else c for c in channels]
    own = channels[needle]
    if options.fs and abs(own.fs / options.fs - 1) > 1e-3:
        warn("%s states %g Hz; the %g Hz of --fs is used instead.", path, own.fs, options.fs)
    changed = []
    for channel in channels:
        alongside = (channel.stream, channel.fs) == (own.stream, own.fs) or math.isnan(channel.fs)
        channel = _at_rate(channel, options.fs) if alongside else channel
        changed.append(replace(channel, offset_s=channel.offset_s - own.offset_s))
    for index in {needle, *contacts}:
        changed[index] = _calibrated(path, changed[index], options)
    return changed


def _at_rate(channel: Channel, fs: float | None) -> Channel:
    return replace(channel, fs=float(fs), fs_source="--fs") if fs else channel


def _calibrated(path: Path, channel: Channel, options: ReadOptions) -> Channel:
    if options.unit is None and options.gain is None:
        return channel
    unit, scale = normalised("mV" if options.unit is None else options.unit)
    if options.gain is None and channel.unit == unit == "mV" and scale != channel.stated_scale:
        warn("%s states another unit; the %s of --unit is used instead.", path, options.unit)
    gain = options.gain or channel.gain * channel.stated_scale
    source = "--gain" if options.unit is None else "--unit"
    return replace(channel, unit=unit, gain=gain / scale, stated_scale=scale, unit_source=source)
