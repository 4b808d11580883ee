"""Trains that no motor unit could have fired: a stimulator's, the heart's, and a fibrillating fibre's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import Source, SourceKind
from rtscan.tracking.linking.pieces import Piece
from rtscan.tracking.traces import Averager
from rtscan.tracking.tracks import Frames
from rtscan.tracking.trains import SLOW_S

_EXACT_S = 0.00015  # off a clock, which a fibre does not keep for long
_SHARP_HZ, _SHARP_SHARE = 250.0, 0.12
"""A heartbeat has less than this share of its power above this frequency."""
_SAME_CLOCK = 0.002  # of the period


class _Found(NamedTuple):
    kind: SourceKind
    period: float
    times: Floats


def describe(pieces: Sequence[Piece], frames: Frames, averager: Averager) -> tuple[Source, ...]:
    """The sources of these trains, in the order of their first discharges."""
    sources: list[_Found] = []
    for found in sorted((_one(piece, frames, averager) for piece in pieces), key=lambda each: each.times[0]):
        row = next((row for row, known in enumerate(sources) if _one_stimulator(known, found)), None)
        if row is None:
            sources.append(found)
        else:
            sources[row] = sources[row]._replace(times=np.append(sources[row].times, found.times))
    return tuple(Source(found.kind, found.times) for found in sources)


def _one(piece: Piece, frames: Frames, averager: Averager) -> _Found:
    fs, middle = averager.windows.fs, piece.middle()
    trains = [s.times - offset + middle for s, offset in zip(piece.sightings, piece.offsets, strict=True)]
    waveforms = np.array(
        [
            averager.waveforms(frames[s.position], {s.track: train}, beside=s)[s.track]
            for s, train in zip(piece.sightings, trains, strict=True)
        ]
    )
    mean = np.average(waveforms, axis=0, weights=list(map(len, trains)))
    # A fibre's potential changes as the needle passes it, so each position has a peak of its own.
    moved = frames[piece.first].depth_mm != frames[piece.last].depth_mm
    firings = piece.firings()
    period = float(np.median(np.diff(firings)))
    kind = _kind(firings, period, mean, fs)
    peaked = waveforms if moved and kind == SourceKind.FIBRILLATION else [mean] * len(trains)
    times = [
        s.start_s
        + train
        + (np.abs(waveform).argmax() - len(mean) // 2) / fs
        - averager.windows.leads_s[s.position]
        for s, train, waveform in zip(piece.sightings, trains, peaked, strict=True)
    ]
    return _Found(kind, period, np.concatenate(times))


def _kind(firings: Floats, period: float, waveform: Floats, fs: float) -> SourceKind:
    beats = np.append(0, np.cumsum(np.rint(np.diff(firings) / period)))
    off_the_clock = firings - np.polyval(np.polyfit(beats, firings, 1), beats)
    if np.median(np.abs(off_the_clock)) < _EXACT_S:
        return SourceKind.STIMULUS
    power = np.abs(np.fft.rfft(waveform * np.hanning(len(waveform)))) ** 2
    sharp = power[np.fft.rfftfreq(len(waveform), 1 / fs) > _SHARP_HZ].sum() > _SHARP_SHARE * power.sum()
    return SourceKind.FIBRILLATION if sharp or period < SLOW_S else SourceKind.HEARTBEAT


def _one_stimulator(early: _Found, late: _Found) -> bool:
    in_turn = late.times[0] > early.times[-1] and abs(late.period / early.period - 1) < _SAME_CLOCK
    return bool(early.kind == late.kind == SourceKind.STIMULUS and in_turn)
