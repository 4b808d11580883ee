"""Columns that are the positions of a scan, where the file does not say so."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtscan.files import needle
from rtscan.files.contents import Channel, Contents
from rtscan.files.options import LONGEST_WINDOW_MS, ReadOptions
from rtscan.files.text import folded

_FEWEST_SWEEPS = 8


def as_sweeps(contents: Contents, options: ReadOptions) -> Contents | None:
    """Many short, like channels may be one signal's sweeps, and as many of another name those of another.

    A `--channel` that picks one of them, and not a whole signal, shows that they are not.
    """
    channels = contents.channels
    if contents.stays or len({(c.length, str(c.fs), c.stream) for c in channels}) != 1:
        return None
    if channels[0].length / (options.fs or channels[0].fs) > LONGEST_WINDOW_MS / 1000:
        return None
    signals: dict[tuple[object, ...], list[Channel]] = {}
    for channel in channels:
        name = re.sub(r"[\W_]*\d+", "", channel.name)
        signals.setdefault((name, channel.unit, channel.gain, channel.zero), []).append(channel)
    counts = {len(own) for own in signals.values()}
    if len(signals) > 1 and len(counts) == 1 and min(counts) >= _FEWEST_SWEEPS:
        joined = [_joined(own, str(name)) for (name, *_), own in signals.items()]
        named = options.channel is None or folded(str(options.channel)) in [folded(c.name) for c in joined]
        return replace(contents, channels=joined, needle=None, sweeps=min(counts)) if named else None
    alike = len({kind[1:] for kind in signals}) == 1 and len(needle.candidates(channels)) == len(channels)
    if alike and options.channel is None and len(channels) >= _FEWEST_SWEEPS:
        return replace(contents, channels=[_joined(channels, "emg")], needle=0, sweeps=len(channels))
    return None


def _joined(sweeps: Sequence[Channel], name: str) -> Channel:
    return replace(
        sweeps[0],
        name=name,
        length=sum(sweep.length for sweep in sweeps),
        stored=lambda: np.concatenate([sweep.stored() for sweep in sweeps]),
    )
