"""When the needle stood still, from a channel of the motor's pulses.

A step may be one pulse, a burst or a held level, with either polarity and AC coupling, and is taken to be
outward. A window runs from 10 ms after one step to the start of the next.
"""

import contextlib
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files import needle
from rtscan.files.contents import Channel
from rtscan.files.guards import warn
from rtscan.files.options import LONGEST_WINDOW_MS, ReadOptions
from rtscan.files.text import folded
from rtscan.signal.moves import Moves, Unclear, find_moves
from rtscan.signal.pulses import FEWEST_BOUTS, find_bouts

_SETTLE_S = 0.01
_TRIGGER_S, _UNTOLD_MOVE_S = 0.015, 0.05
"""A pulse shorter than the first only sets a move off, which is then given the second."""
_BRIEFEST_STAY_S = 0.25
"""A motor unit fires faster than this."""
_SLOWEST_FS = 200.0
"""Sampled more slowly, a breath has edges as square as a pulse's."""
_MOST_SEARCHED = 16
_MOTOR_NAME = re.compile("step|motor|paso|schritt")
_LIKELY_NAME = re.compile(f"{_MOTOR_NAME.pattern}|puls|trig|ttl|sync|aux|dig")


def stays(
    path: Path,
    channels: Sequence[Channel],
    index: int,
    emg: Channel,
    cuts_s: Sequence[float],
    options: ReadOptions,
) -> Floats:
    """The start and end of each stay, from the one before the first step to the one after the last.

    `cuts_s` are the moments at which the recording was paused.
    """
    channel, name = channels[index], f"Channel {needle.listed(channels, [index])} of {path}"
    if not options.step_um:
        raise RtscanError(
            "Pulses do not tell how far the needle moved: give each step's length with --step-um."
        )
    samples, after_s = channel.samples(), options.start_s or 0.0
    move_s = None if options.move_ms is None else options.move_ms / 1000
    if not (bouts := find_bouts(samples, channel.fs, channel.offset_s)):
        raise RtscanError(f"{name} has no pulses that stand clear of its noise: name another with --steps.")
    try:
        moves = find_moves([bout for bout in bouts if bout.start_s >= after_s], move_s)
    except Unclear as doubt:
        raise RtscanError(f"{name} {doubt}.") from None
    _check_whole(name, moves, channel.offset_s + np.flatnonzero(~np.isfinite(samples)) / channel.fs, cuts_s)
    _comment(name, moves)
    if move_s is None and np.median(moves.stop_s - moves.start_s) < _TRIGGER_S:
        move_s = _UNTOLD_MOVE_S
        warn(
            "%s does not show how long a step takes, so %g ms are left out: --move-ms says.",
            name,
            1000 * move_s,
        )
    still_s = np.maximum(moves.stop_s + _SETTLE_S, moves.start_s + (move_s or 0))
    # The waits before and after the scan count for no more than a usual stay.
    usual_s = float(np.clip(np.median(moves.start_s[1:] - still_s[:-1]), 0, LONGEST_WINDOW_MS / 1000))
    moved_s = max([moves.from_s, *(bout.stop_s for bout in bouts if bout.start_s < after_s)])
    earliest_s = max(0, after_s, channel.offset_s, moved_s + max(move_s or 0, _SETTLE_S))
    latest_s = min(emg.length / emg.fs, channel.offset_s + channel.length / channel.fs, moves.until_s)
    first_s = max([moves.start_s[0] - usual_s, earliest_s, *(t for t in cuts_s if t <= moves.start_s[0])])
    last_s = min([still_s[-1] + usual_s, latest_s, *(t for t in cuts_s if t >= moves.stop_s[-1])])
    return np.column_stack([np.append(first_s, still_s), np.append(moves.start_s, last_s)])


def warn_of_pulses(path: Path, channels: Sequence[Channel], emg: Channel) -> None:
    """A grid has too many channels to read them all, and a motor's comes last or says what it is."""
    others = [
        k
        for k, c in enumerate(channels)
        if c is not emg and c.fs >= _SLOWEST_FS and not needle.is_named_emg(c)
    ]
    others.sort(key=lambda k: (not _LIKELY_NAME.search(folded(channels[k].name)), -k))
    for index in others[:_MOST_SEARCHED]:
        with contextlib.suppress(RtscanError):  # a damaged channel that nobody asked for
            if _looks_like_steps(channels[index]):
                warn(
                    "Channel %s of %s looks like a motor's step pulses, which are not used: "
                    "if the needle moved with them, give --steps %d and --step-um.",
                    needle.listed(channels, [index]),
                    path,
                    index,
                )
                return


def _looks_like_steps(channel: Channel) -> bool:
    """Also where `stays` would find them unclear. In a channel named for the motor, any pulses do."""
    if _MOTOR_NAME.search(folded(channel.name)):
        return bool(find_bouts(channel.samples(), channel.fs))
    bouts = find_bouts(channel.samples(), channel.fs, square=True)
    if len(bouts) < FEWEST_BOUTS:
        return False
    start_s, stop_s, _, height, _ = np.array(bouts).T
    alike = np.abs(height - 1) < 0.25
    rests_s = start_s[1:] - stop_s[:-1]
    return bool(alike.mean() >= 0.8 and np.quantile(rests_s, 0.8) > _BRIEFEST_STAY_S)


def _check_whole(name: str, moves: Moves, lost_s: Floats, cuts_s: Sequence[float]) -> None:
    """Lost samples can hide a step only in a stay as long as two, and a pause can anywhere."""
    waits_s = np.diff(moves.start_s)
    roomy = np.concatenate([[False], waits_s > 1.8 * np.quantile(waits_s, 0.1), [False]])
    doubts_s = [t for t in cuts_s if moves.start_s[0] < t < moves.stop_s[-1]]
    doubts_s += lost_s[roomy[np.searchsorted(moves.start_s, lost_s)]][-1:].tolist()
    if doubts_s:
        raise RtscanError(
            f"{name} was not recorded for a while at {max(doubts_s):.2f} s, where a step may have been made: "
            "give --start-s to take only what follows."
        )


def _comment(name: str, moves: Moves) -> None:
    for bound_s, side in ((moves.from_s, "up to"), (moves.until_s, "from")):
        if np.isfinite(bound_s):
            warn("%s has pulses unlike its steps, so the signal %s %.2f s is left out.", name, side, bound_s)
    waits_s = np.diff(moves.start_s)
    usual_s = float(np.median(waits_s))
    spread_s = 1.4826 * float(np.median(np.abs(waits_s - usual_s)))
    if len(long := np.flatnonzero(waits_s > usual_s + max(0.8 * usual_s, 5 * spread_s))):
        longest = long[waits_s[long].argmax()]
        warn(
            "%s rests unusually long at %d of its positions, most of all from %.2f to %.2f s. Each counts as "
            "one position: check that no pulse is missing, and give --start-s if the scan began only then.",
            name,
            len(long),
            moves.stop_s[longest],
            moves.start_s[longest + 1],
        )
