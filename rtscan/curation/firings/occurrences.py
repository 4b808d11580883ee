"""Where else a potential occurs in the residual: that of a spike, or of a unit that lacks firings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Floats
from rtscan.curation.firings.decomposition import REACH, Decomposition, Template, template_of
from rtscan.curation.firings.overlaps import INDEPENDENT, REACH_S
from rtscan.curation.firings.rhythm import Rhythm, rhythm_of
from rtscan.signal.alignment import cut
from rtscan.signal.peaks import find_peaks

_AT_A_TIME = 80
"""Windows: so many new ones are searched, and so many of a unit's own, which keeps the wait to seconds."""
_LEAST_GAIN, _MOST_GAIN = 0.6, 1.7
"""An occurrence's size, in the template's."""
_PATIENCE = 5  # windows without an occurrence, after which the needle has left the unit
_REMEMBERED = 8, 16
"""The template is the median of so many occurrences: under a moving needle, and under a still one."""
_SEEDS, _LIKE_THE_BEST = 8, 0.5
_MOSTLY = 0.6  # of a train's firings
_STANDING_OUT = 6  # robust standard deviations; trains of fainter spikes are often mixed
_BY_RHYTHM_ALONE = 3.0
"""The least odds by fit. In a gap, rhythm would vouch for any ripple."""


class Found(NamedTuple):
    times: Mapping[int, Floats]
    """By position."""
    sweeps: Floats
    """The residual at each, in order of time."""
    cut_short: bool
    """Whether the potential went on where the search ended."""


class _Matches(NamedTuple):
    times: Floats
    odds: Floats


def recurs(decomposition: Decomposition, position: int, time: float) -> bool:
    """Whether a spike stands out there, and its shape alone finds a new regular train through it."""
    stretch, spike = decomposition.record.stretch(position), _spike_near(decomposition, position, time)
    height = abs(
        decomposition.residual(position).band[round(spike * decomposition.record.fs) - stretch.first]
    )
    if height < _STANDING_OUT * stretch.spread:
        return False
    train = _seeded(decomposition, position, spike)[1]
    through = _trusted(train).regular and bool(np.abs(train - spike).min() < REACH_S)
    return through and not _is_leftover(decomposition, position, train)


def _is_leftover(decomposition: Decomposition, position: int, train: Floats) -> bool:
    """What a known unit's template leaves of its own firings is as regular as they are."""
    known = (decomposition.train_about(unit, position) for unit in decomposition.present(position, REACH))
    return any((np.abs(train[:, None] - each) < REACH_S).any(1).mean() > _MOSTLY for each in known)


def of_spike(decomposition: Decomposition, position: int, time: float) -> Found:
    """The spike itself is among them only if it is like the rest: it may be two potentials at once."""
    spike = np.array([_spike_near(decomposition, position, time)])
    sweeps, train = _seeded(decomposition, position, spike[0])
    found = _followed(decomposition, position, sweeps, None, _trusted(train))
    return found if found.times else Found({position: spike}, _sweeps(decomposition, position, spike), False)


def of_unit(decomposition: Decomposition, position: int, unit: int) -> Found:
    """Within the unit's windows, and beyond them for as long as its potential goes on."""
    nearest = decomposition.nearest(unit, position).position
    start = position if decomposition.record.still or not decomposition.record.has(nearest) else nearest
    sweeps = decomposition.template(unit, start).wide[None]
    return _followed(decomposition, start, sweeps, unit, _trusted(decomposition.train_about(unit, nearest)))


def _spike_near(decomposition: Decomposition, position: int, time: float) -> float:
    """The time of the residual's largest peak. A step's artefact is searched only as far as `time`."""
    stretch, fs = decomposition.record.stretch(position), decomposition.record.fs
    reach, middle = round(REACH_S * fs), round(time * fs) - stretch.first
    low = max(middle - reach, min(stretch.inside.start, middle))
    high = min(middle + reach + 1, max(stretch.inside.stop, middle + 1))
    return (stretch.first + low + int(np.abs(decomposition.residual(position).band[low:high]).argmax())) / fs


def _seeded(decomposition: Decomposition, position: int, spike: float) -> tuple[Floats, Floats]:
    """The sweeps that are most like the spike, and the firings nearby that their median is sure of."""
    sweeps = _sweeps(decomposition, position, np.array([spike]))
    reach = REACH if decomposition.record.still else 1
    near = [at for at in range(position - reach, position + reach + 1) if decomposition.record.has(at)]
    for turn in range(3):
        template = _template(decomposition, sweeps)
        matches = {at: _matches(decomposition, at, template) for at in near}
        # One sweep is noisy and fits only itself well, so at first its likeliest fellows are taken on trust.
        odds = np.sort(np.concatenate([each.odds for each in matches.values()]))[::-1][: _SEEDS * (1 + turn)]
        least = max(odds[-1], _LIKE_THE_BEST * odds[:2][-1], _BY_RHYTHM_ALONE) if len(odds) else np.inf
        times = {at: each.times[each.odds >= least] for at, each in matches.items()}
        if any(map(len, times.values())):
            sweeps = np.concatenate([_sweeps(decomposition, at, each) for at, each in times.items()])
    template = _template(decomposition, sweeps)
    sure = [_chosen(_matches(decomposition, at, template), np.empty(0), Rhythm()) for at in near]
    return sweeps, np.sort(np.concatenate(sure))


def _followed(
    decomposition: Decomposition, start: int, seed: Floats, unit: int | None, usual: Rhythm
) -> Found:
    """Window by window both ways, with a template that keeps up with the potential's changes."""
    record, known = decomposition.record, decomposition.traces[unit] if unit else {}
    times: dict[int, Floats] = {}
    sweeps: dict[int, Floats] = {}
    cut_short, left = False, _AT_A_TIME
    later = int(np.searchsorted(record.positions, start))
    ways = sorted((record.positions[later:].tolist(), record.positions[:later][::-1].tolist()), key=len)
    for way, spared in zip(ways, (_AT_A_TIME // 2, 0), strict=True):
        recent, idle = seed, 0
        for position in way:
            if position not in known:
                if left <= spared:
                    cut_short |= idle < _PATIENCE
                    break
                left -= 1
            elif unit:
                far = abs(position - start) > _AT_A_TIME // 2
                if far and {position - 1, position + 1} <= known.keys():
                    continue
                recent = np.repeat(decomposition.template(unit, position).wide[None], REACH, axis=0)
            near = range(position - REACH, position + REACH + 1)
            trains = [times.get(at, ()) for at in near] + [known[at].firings for at in near if at in known]
            train = np.sort(np.concatenate([[], *trains]))
            rhythm = local if (local := _trusted(train)).regular else usual
            found = _chosen(
                _matches(decomposition, position, _template(decomposition, recent)), train, rhythm
            )
            if len(found):
                times[position], sweeps[position] = found, _sweeps(decomposition, position, found)
                recent = np.concatenate([recent, sweeps[position]])[-_REMEMBERED[record.still] :]
            idle = 0 if len(found) > 1 or position in known else idle + 1
            if idle >= _PATIENCE and not record.still:
                break
    rows = [sweeps[at] for at in sorted(sweeps)]
    return Found(dict(sorted(times.items())), np.concatenate([seed[:0], *rows]), cut_short)


def _trusted(train: Floats) -> Rhythm:
    """A few firings can be regular by chance, and would then lead the search on through noise."""
    return rhythm_of(train) if len(train) >= _SEEDS else Rhythm()


def _template(decomposition: Decomposition, sweeps: Floats) -> Template:
    return template_of(np.median(sweeps, axis=0), decomposition.record.band)


def _sweeps(decomposition: Decomposition, position: int, times: Floats) -> Floats:
    record = decomposition.record
    starts = times * record.fs - record.stretch(position).first - record.length // 2
    rows = cut(decomposition.residual(position).wide, starts, record.length)
    return np.asarray(rows - np.median(rows, axis=1, keepdims=True))


def _matches(decomposition: Decomposition, position: int, template: Template) -> _Matches:
    """Wherever the residual holds something of the template's shape and size, with the odds by fit."""
    stretch, fs = decomposition.record.stretch(position), decomposition.record.fs
    left, focus = decomposition.residual(position).band.astype(np.float64), template.focus
    if not (energy := float(focus @ focus)):
        return _Matches(np.empty(0), np.empty(0))
    gains = np.correlate(left, focus) / energy
    tops = find_peaks(np.maximum(gains, 0).astype(np.float32), _LEAST_GAIN, len(focus) // 4)
    tops = tops[(tops > 0) & (tops < len(gains) - 1)]
    before, at, after = gains[tops - 1], gains[tops], gains[tops + 1]
    shift = 0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-12)
    gain = at - 0.25 * (before - after) * shift
    total = np.concatenate([[0], np.square(left).cumsum()])
    whole = total[tops + len(focus)] - total[tops] + 0.25 * len(focus) * stretch.spread**2
    rest = np.maximum(whole - energy * (2 * gain - 1), 0.25 * len(focus) * stretch.spread**2)
    samples = tops + shift - template.focus_at
    kept = (gain < _MOST_GAIN) & (samples >= stretch.inside.start) & (samples < stretch.inside.stop)
    return _Matches((stretch.first + samples[kept]) / fs, INDEPENDENT * np.log(whole / rest)[kept])


def _chosen(matches: _Matches, train: Floats, rhythm: Rhythm) -> Floats:
    """The likeliest first, since each one that is taken tells when the next is due."""
    times, odds = (each[matches.odds > _BY_RHYTHM_ALONE] for each in matches)
    taken: list[float] = []
    while len(times):
        if len(train):
            # What a firing itself leaves is its jitter; and one that comes too soon must fit like the rest.
            apart = np.abs(np.subtract.outer(times, train)).min(1)
            timely = (apart > rhythm.shortest_s) | (odds > _LIKE_THE_BEST * matches.odds.max())
            times, odds = (each[(apart > 2 * REACH_S) & timely] for each in (times, odds))
        total = odds + rhythm.odds(train, times)
        if not len(times) or total.max() <= 0:
            break
        taken.append(float(times[total.argmax()]))
        train = np.sort(np.append(train, taken[-1]))
    return np.sort(taken)
