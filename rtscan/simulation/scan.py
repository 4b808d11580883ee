"""A whole simulated scan, with its truth."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rtscan.details import Details
from rtscan.errors import RtscanError
from rtscan.model import Scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.simulation.stream import MuscleStream, contact_streams
from rtscan.simulation.truth import Truth
from rtscan.sites import ONE_CONTACT, checked_contacts

MOST_VALUES = 1e9
"""Samples of signal and truth together: 4 GB."""


def simulate_scan(
    muscle: MuscleSettings,
    *,
    fs: float = 20_000.0,
    positions: int = 200,
    step_um: float = 50.0,
    window_ms: float = 750.0,
    move_ms: float = 30.0,
    first_depth_mm: float | None = None,
    on_position: Callable[[], None] | None = None,
    contact_mm: Sequence[float] = ONE_CONTACT,
) -> tuple[Scan, Truth]:
    """Draw a needle out through a simulated muscle. A move opens each window.

    Args:
        muscle: Which muscle.
        fs: The sampling rate, from 4,000 to 100,000 Hz.
        positions: How many windows.
        step_um: The withdrawal between two of them, in µm; 0 holds the needle still.
        window_ms: The rest at each position, in ms.
        move_ms: The time that a step takes, in ms.
        first_depth_mm: The first position's depth, in mm; by default the muscle's start depth.
        on_position: Called after each position, of each contact.
        contact_mm: How far up the shaft each contact lies, in mm. The truth then has contact c at
            position k under the index c × positions + k.

    Returns:
        The scan and its truth.
    """
    first = muscle.start_depth_mm if first_depth_mm is None else first_depth_mm
    distances, schedule = checked_contacts(contact_mm), (first, positions, step_um, window_ms, move_ms)
    streams = contact_streams(muscle, fs, distances)
    each = [scan_stream(stream, *schedule, on_position, contacts=len(streams)) for stream in streams]
    return of_one_needle(each, distances)


def of_one_needle(each: Sequence[tuple[Scan, Truth]], contact_mm: tuple[float, ...]) -> tuple[Scan, Truth]:
    """From each contact's own scan and truth."""
    if len(each) == 1:
        return each[0]
    scans, truths = zip(*each, strict=True)
    return replace(scans[0], emg=np.array([scan.emg for scan in scans]), contact_mm=contact_mm), replace(
        truths[0],
        mups=np.concatenate([truth.mups for truth in truths], axis=1),
        inside=np.concatenate([truth.inside for truth in truths], axis=1),
    )


def scan_stream(
    stream: MuscleStream,
    first: float,
    positions: int,
    step_um: float,
    window_ms: float,
    move_ms: float,
    on_position: Callable[[], None] | None = None,
    shapes: bool = True,
    contacts: int = 1,
) -> tuple[Scan, Truth]:
    """Without `shapes`, which take half the time, the truth's potentials are one sample of 0."""
    fs = stream.fs
    if not (positions >= 1 and 0 <= step_um < np.inf and 50 <= window_ms < np.inf and 0 <= move_ms < np.inf):
        raise RtscanError(
            "A scan needs a position or more, windows of 50 ms or more, and no negative step or move time."
        )
    travel_mm = (positions - 1) * step_um / 1e3
    if travel_mm > first:
        raise RtscanError(
            f"The needle would leave the skin after {first:g} of its {travel_mm:g} mm; "
            "start deeper or take fewer positions."
        )
    move, window = round(move_ms * fs / 1e3), round(window_ms * fs / 1e3)
    potential = round(stream.potential_ms * fs / 1e3) if shapes else 1
    if contacts * positions * (move + window + len(stream.units) * potential) > MOST_VALUES:
        raise RtscanError(
            "This scan and its truth would take over 4 GB; take fewer positions or a lower rate."
        )
    depth_mm = first - np.arange(positions) * step_um / 1e3
    emg = np.empty((positions, move + window), np.float32)
    mups = np.empty((len(stream.units), positions, potential), np.float32)
    places = np.empty((positions, 2))
    middle, firings, others = move + window // 2, [], []
    for position, depth in enumerate(depth_mm):
        row = emg[position]
        # In a window so long that the muscle sways within it, the truth is that of its middle.
        for part, moving, judged in (
            (row[:move], True, False),
            (row[move:middle], False, True),
            (row[middle:], False, False),
        ):
            part[:] = stream.read(len(part), depth, moving)
            firings.append(np.column_stack(stream.last_firings))
            others += stream._other_potentials
            if judged:
                places[position] = stream.place
                mups[:, position] = stream.potentials(*stream.place) if shapes else 0
        if on_position:
            on_position()
    contact = places[:, 0] - stream._contact_mm, places[:, 1]
    inside = np.array([unit.contains(*contact) for unit in stream.units], bool).reshape(-1, positions)
    fired = np.concatenate(firings, dtype=np.float64)
    # Units are in order of recruitment, so those that a wavering drive never reached come last.
    active = int(fired[:, 0].max(initial=-1)) + 1
    stops = np.arange(1, positions + 1) * (move + window)
    rests, coughs = stream.effort.rests_and_coughs(emg.size / fs)
    other_potentials = np.array(sorted(others, key=lambda row: row[2]), np.float64).reshape(-1, 4)
    truth = Truth(mups[:active], inside[:active], fired, places[:, 0].copy(), rests, coughs, other_potentials)
    details = Details(needle="monopolar" if stream.condition.monopolar else None)
    return Scan(emg.ravel(), fs, stops - window, stops, depth_mm, details=details), truth
