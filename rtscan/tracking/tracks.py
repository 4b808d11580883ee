"""What the tracker carries from window to window, and what it remembers of each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtscan.arrays import Floats
from rtscan.tracking.grid import LENGTH
from rtscan.tracking.kalman import begin

PLAUSIBLE, CLEAR, SURE = -2.0, 1.0, 3.0
"""Levels of log odds: 12, 73 and 95 %."""
NO_TRACK = -1
_NONE = np.zeros(0, np.float32)
TRACK = np.dtype(
    [
        ("id", "i8"),
        ("age", "i8"),  # windows since it was found
        ("silent", "i8"),  # windows since it last fired
        ("health", "f8"),  # recent signs of being a unit; it ends when they run out
        ("period", "f8"),  # s
        ("last", "f8"),  # time of the last firing, s
        ("offset", "f8"),  # how far the template's middle has been moved, s
        ("leader", "i8"),  # the track it fired in step with in the last window
        ("state", "f4", (5, LENGTH)),  # the Kalman filter's
    ]
)
Tracks = NDArray[Any]


def new_tracks(shapes: Floats, periods: Floats | float, doubt: float, noise: float) -> Tracks:
    tracks = np.zeros(len(shapes), TRACK)
    tracks["period"], tracks["last"], tracks["leader"] = periods, -np.inf, NO_TRACK
    for state, shape in zip(tracks["state"], shapes, strict=True):
        begin(state, shape, doubt, noise)
    return tracks


@dataclass(slots=True, eq=False)
class Sighting:
    """One track in one window, with its parts."""

    position: int
    track: int
    start_s: float
    """The window's."""
    times: Floats
    """When the template's middle passed, in seconds from the start of the window."""
    template: Floats
    offset: float
    period: float
    size: float
    """The template's root energy in the usual band."""
    prominence: float
    """The template's energy over the power of the window's residual."""
    novelty: float = 0.0
    """The share of the template's energy that its prediction missed."""
    kurtosis: float = np.inf
    """Of the window, less the templates that are far larger."""
    parts: list["Sighting"] = field(default_factory=list)
    """The tracks that fire in step with this one: late, early or unstable parts of its potential."""
    cues: Floats = field(default_factory=lambda: _NONE)
    """What the odds are judged by."""
    odds: float = 0.0
    """Log odds that these firings are one unit's."""
    portrait: Floats = field(default_factory=lambda: _NONE)
    """The potential as this window alone shows it."""
    spectrum: Floats = field(default_factory=lambda: _NONE)
    errors: Floats = field(default_factory=lambda: _NONE)
    """The portrait's spectrum, and the power of its error in each band."""
    murk: float = 0.0
    """The log of the share of noise in the slow part of the portrait."""
    rate: float = 0.0
    intervals: int = 0
    """How many the rate rests on."""
    continues: float = -np.inf
    """Log odds that the track held the same unit in the window before."""
    change: float = 0.0
    """The log of how unlike its portrait was there."""


def with_parts(sightings: Iterable[Sighting]) -> list[Sighting]:
    return [each for sighting in sightings for each in (sighting, *sighting.parts)]


@dataclass(slots=True, eq=False)
class Frame:
    """One analysed window."""

    position: int
    depth_mm: float
    start_s: float
    duration_s: float
    corner: float
    """Of the band that its templates are in."""
    noise: float = 0.0
    sightings: dict[int, Sighting] = field(default_factory=dict)
    jiggle: float = 0.0
    """Of late, the share of the potentials' energy that changes from one firing to the next."""


Frames = dict[int, Frame]
"""By position; a window that could not be used has none."""
