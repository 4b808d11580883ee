"""What the writers of raw signals share: which channels go, and how samples become whole numbers."""

import math
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats
from rtscan.files.contents import Channel
from rtscan.files.guards import warn
from rtscan.files.recording import Recording
from rtscan.model import Scan

NEEDLE = "needle"


def beside_the_contacts(recording: Recording) -> list[Channel]:
    """For a format that holds all the needle's contacts as its signal."""
    contacts = [recording.channels[index] for index in recording.contacts]
    return [channel for channel in other_channels(recording) if channel not in contacts]


def first_contact(recording: Recording) -> Scan:
    """For any other format, in which the further contacts are channels like the rest."""
    if not recording.contacts:
        return recording.scan()
    warn("This format has no place for the distances of the contacts: give --contacts when you open it.")
    return recording.scan(recording.needle)


def other_channels(recording: Recording, fits: Callable[[Channel], bool] = lambda _: True) -> list[Channel]:
    """Those beside the needle's that have samples and a rate, and that the format can hold."""
    others = [c for k, c in enumerate(recording.channels) if k != recording.needle and c.length]
    kept = [channel for channel in others if channel.fs > 0 and fits(channel)]
    if left := [channel.name or channel.stream for channel in others if channel not in kept]:
        warn("The rate of %s does not fit this format, so it is left out.", ", ".join(left[:8]))
    return kept


def on_needle_clock(channel: Channel, length: int) -> Floats:
    """`length` samples from the needle's first on, to the nearest sample. NaN where there is none."""
    samples, shift = channel.samples(), round(channel.offset_s * channel.fs)
    placed = np.full(length, np.nan, np.float32)
    kept = samples[max(0, -shift) : max(0, length - shift)]
    placed[max(0, shift) : max(0, shift) + len(kept)] = kept
    return placed


def peak(samples: Floats) -> float:
    return float(np.abs(samples).max(initial=0, where=np.isfinite(samples))) or 1.0


def round_gain(samples: Floats, own_gain: float, highest: int) -> float:
    """Steps per unit: the recording's own if they fit, which loses nothing, or else as many as fit."""
    top = peak(samples)
    probe = samples[np.isfinite(samples)].astype(np.float64) * own_gain
    if (
        0 < top * own_gain <= highest + 0.5
        and np.abs(probe - np.rint(probe)).max(initial=0) < 0.01 < top * own_gain
    ):
        return own_gain
    scale = 10.0 ** math.floor(math.log10(highest / top) - 2)
    return float(f"{math.floor(highest / top / scale) * scale:.3g}")


def steps(samples: Floats, gain: float, lost: int, dtype: type[np.integer[Any]]) -> NDArray[Any]:
    values = np.rint(samples.astype(np.float64) * gain)
    values[~np.isfinite(values)] = lost
    return values.astype(dtype)


def warn_if_coarse(samples: Floats, step: float, name: str) -> None:
    """One huge artefact sets the range, and can leave the rest of the signal a few steps high."""
    some = samples[:: max(1, len(samples) // 100_000)]
    some = some[np.isfinite(some)]
    usual = float(np.median(np.abs(some - np.median(some)))) if len(some) else 0.0
    if 0 < usual < step:
        warn(
            "The needle's largest value is so far above the rest that %s rounds the noise away: "
            "export --signal to .npz to lose nothing.",
            name,
        )


def ascii_text(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return " ".join("".join(letter for letter in letters if " " <= letter <= "~").split())


def distinct_names(channels: list[Channel], most_letters: int) -> list[str]:
    """In ASCII. The needle comes first and is named so, by which it is found again."""
    names = [NEEDLE]
    for number, channel in enumerate(channels[1:], 1):
        name = ascii_text(channel.name or channel.stream)[:most_letters].strip()
        taken = not name or name.lower() in map(str.lower, names) or name.endswith("Annotations")
        names.append(f"{name[: most_letters - 5]} {number}".strip() if taken else name)
    return names
