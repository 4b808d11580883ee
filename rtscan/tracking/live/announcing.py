"""What the operator sees while the scan runs."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from operator import attrgetter
from typing import NamedTuple

from rtscan.arrays import Floats
from rtscan.cores import side_by_side
from rtscan.model import Findings, Trace
from rtscan.tracking.joint.averaging import waveforms_at
from rtscan.tracking.linking.confidence import Judgement
from rtscan.tracking.linking.history import History
from rtscan.tracking.linking.joining import LONGEST_PAUSE
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.live.numbering import Numbering
from rtscan.tracking.traces import Averager
from rtscan.tracking.tracks import CLEAR, SURE

_RECENT = 200
"""Sightings that live decisions rest on, so that their cost does not grow with the scan."""
_JUDGED_EVERY = 3  # windows, at most
_WINDOWS_PER_UPDATE = 6
"""A new unit's past arrives over several updates, so that none of them is late."""
_position = attrgetter("position")


@dataclass(eq=False)
class _Shown:
    middle: float
    queued: int = -1
    """The last position whose trace is made or owed."""
    covered: set[int] = field(default_factory=set)
    """The positions that any contact's piece of its unit has seen to."""
    traces: dict[int, dict[int, Trace]] = field(default_factory=lambda: defaultdict(dict))
    """By contact and position. The pieces of one unit share these two."""


class _Owed(NamedTuple):
    piece: Piece
    shown: _Shown
    track: int
    times: Floats
    doubtful: bool


class Announcer:
    """It is given each contact's pieces. A unit that one contact has found is shown on all."""

    def __init__(
        self, averagers: Sequence[Averager], histories: Sequence[History], min_core_mm: float
    ) -> None:
        self._averagers, self._histories, self._min_core_mm = averagers, histories, min_core_mm
        self._shown: dict[Piece, _Shown] = {}
        self._owed: dict[int, list[_Owed]] = defaultdict(list)
        self.watched = True
        """If not, the units are only given their numbers."""
        self._judged: list[dict[Piece, int]] = [{} for _ in histories]
        self.numbering = Numbering()
        self._confidence: list[tuple[int, float]] = []
        self._made: list[Trace] = []
        """These two wait for the next update."""

    def prepare(self, grown: Sequence[list[Piece]]) -> None:
        """The slow work, done between two windows: judge a unit, and average some of the new units' past."""
        for contact, recents in enumerate(map(_recents, grown)):
            judged = self._judge(contact, recents)
            # One contact's confidence says nothing of whether the others' stretches have the unit whole.
            self._confidence += judged if len(grown) == 1 else []
            if self.watched:
                self._owe_traces(recents)
        if self.watched:
            self._made += self._average_owed(_WINDOWS_PER_UPDATE)

    def push(self, grown: Sequence[list[Piece]], still: bool) -> Findings:
        now = len(self._histories[0].depths)
        for contact, own in enumerate(grown) if still else ():
            self._number_trains(contact, _recents(own))
        confidence, made = self._confidence, self._made
        self._confidence, self._made = [], []
        if not self.watched:
            return Findings()
        shown = [_recents([piece for piece in own if piece.number]) for own in grown]
        for recents in shown:
            self._owe_traces(recents)
        changed = {(trace.unit, trace.position): trace for trace in made + self._average_owed(1)}
        for contact, recents in enumerate(shown):
            for piece, recent in recents.items():
                changed |= {(t.unit, t.position): t for t in self._mark_core(contact, piece, recent)}
        for piece in [piece for piece in self._shown if piece.last < now - 2 * LONGEST_PAUSE]:
            del self._shown[piece]
        return Findings(tuple(changed.values()), tuple(confidence))

    def forget_before(self, position: int) -> None:
        self.numbering.forget_before(position)
        for owed in [owed for owed in self._owed if owed < position]:
            del self._owed[owed]

    def _mark_core(self, contact: int, piece: Piece, recent: Piece) -> list[Trace]:
        """The contact's traces whose mark has changed."""
        marks = recent.core(self._histories[contact].depths).tolist()
        core, changed = dict(zip(recent.positions.tolist(), marks, strict=True)), []
        for own in self._shown[piece].traces.values():
            for position in [position for position in own if position < recent.last - 2 * _RECENT]:
                del own[position]
        traces = self._shown[piece].traces[contact]
        for position, trace in traces.items():
            if trace.core != core.get(position, trace.core):
                traces[position] = replace(trace, core=core[position])
                changed.append(traces[position])
        return changed

    def _owe_traces(self, recents: dict[Piece, Piece]) -> None:
        for piece in (piece for piece in recents if piece.number):
            if piece not in self._shown:
                self._shown[piece] = self._newly_shown(recents[piece])
            shown = self._shown[piece]
            for row in range(bisect(piece.sightings, shown.queued, key=_position), len(piece.sightings)):
                s = piece.sightings[row]
                if s.position not in shown.covered:
                    times = s.times - piece.offsets[row] + shown.middle
                    doubtful = s.odds < CLEAR or piece.links[row] < SURE
                    self._owed[s.position].append(_Owed(piece, shown, s.track, times, doubtful))
                    shown.covered.add(s.position)
            shown.queued = piece.last

    def _newly_shown(self, recent: Piece) -> _Shown:
        """In line with its unit's piece on another contact, if there is one."""
        for twin, shown in self._shown.items():
            if twin.number == recent.number and (lag := twin.lag_of(recent)) is not None:
                return replace(shown, middle=shown.middle - lag, queued=-1)
        return _Shown(recent.middle())

    def _judge(self, contact: int, recents: dict[Piece, Piece]) -> list[tuple[int, float]]:
        """Number the pieces that have become units. Judging is slow, so they take turns, newcomers first."""
        history = self._histories[contact]
        depths, now = history.depths, len(history.depths)
        judged = {piece: self._judged[contact].get(piece, -_JUDGED_EVERY) for piece in recents}
        self._judged[contact] = judged
        due = sorted((p for p in recents if now - judged[p] >= _JUDGED_EVERY), key=judged.__getitem__)
        unshown = (piece for piece in due if not piece.number)
        newcomers = (piece for piece in unshown if recents[piece].may_have_core(depths, self._min_core_mm))
        confidence = []
        shown = (piece for piece in due if piece.number and self.watched and len(self._histories) == 1)
        for piece in islice(chain(newcomers, shown), 1):
            judged[piece], judgement = now, Judgement(recents[piece], history)
            if piece.number or judgement.is_unit(self._min_core_mm):
                confidence.append((self.numbering.number(piece, contact), judgement.confidence()))
        return confidence

    def _number_trains(self, contact: int, recents: dict[Piece, Piece]) -> None:
        """Under a still needle, confidence needs whole trains, so there is none until the end."""
        # One window does not yet tell whether the needle will move.
        for piece, recent in recents.items() if len(self._histories[contact].depths) > 1 else ():
            if not piece.number and recent.has_train():
                self.numbering.number(piece, contact)

    def _average_owed(self, windows: int) -> list[Trace]:
        made, contacts = [], len(self._averagers)
        for position in sorted(self._owed, reverse=True)[:windows]:
            owed = self._owed.pop(position)
            held = [contact for contact in range(contacts) if position in self._histories[contact].frames]
            jobs = [(c, self._averagers[c].windows.samples(position), position, owed) for c in held]
            for contact, traces in zip(held, side_by_side(self._traces, jobs), strict=True):
                for each, trace in zip(owed, traces, strict=True):
                    made.append(
                        replace(trace, position=position * contacts + contact, doubtful=each.doubtful)
                    )
                    each.shown.traces[contact][position] = made[-1]
        return made

    def _traces(self, contact: int, samples: Floats, position: int, owed: list[_Owed]) -> list[Trace]:
        averager, frame = self._averagers[contact], self._histories[contact].frames[position]
        if len(self._averagers) > 1:
            waveforms = waveforms_at(averager, samples, frame, [each.times for each in owed])
        else:
            by_track = averager.waveforms(samples, frame, {each.track: each.times for each in owed})
            waveforms = [by_track[each.track] for each in owed]
        return [
            averager.trace(each.piece.number, position, waveform, frame.start_s + each.times)
            for each, waveform in zip(owed, waveforms, strict=True)
        ]


def _recents(pieces: list[Piece]) -> dict[Piece, Piece]:
    return {piece: piece.part(slice(-_RECENT, None)) for piece in pieces}
