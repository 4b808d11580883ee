"""The odds of possible joins: at a glance, by a close look at the shapes, and beside their rivals."""

from dataclasses import dataclass

import numpy as np

from rtscan.arrays import Floats, Ints, kernel
from rtscan.tracking.decomposing.spectra import Spectra, moment_cues
from rtscan.tracking.learned import log_odds, outputs

HOPELESS = -6.0
"""The log odds below which a join is nobody's rival."""
TURNS, WORDS = 3, 8
"""How often the joins tell each other of their claims, and in how many numbers to each group."""
_AT_ONCE = 512  # joins looked at closely, which keeps their cues in the cache


@dataclass(frozen=True, eq=False)
class Joins:
    """Of the pieces `early` to the pieces `late`."""

    early: Ints
    late: Ints
    cues: Floats
    lags: Floats
    """How much later the late potential lies."""
    spans: Ints
    """Each piece's first and last position."""
    closings: Spectra
    openings: Spectra
    """Each piece's ends, where a join asks for them."""

    def take(self, rows: Ints | slice) -> "Joins":
        own = self.early[rows], self.late[rows], self.cues[rows], self.lags[rows]
        return Joins(*own, self.spans, self.closings, self.openings)

    def moments(self) -> Floats:
        return moment_cues(self.closings.take(self.early), self.openings.take(self.late).delayed(-self.lags))

    def rivalled_cues(self, odds: Floats) -> Floats:
        """The cues, with the odds that they give and those of the strongest rival at either end."""
        orders = np.argsort(self.early, kind="stable"), np.argsort(self.late, kind="stable")
        ahead, behind = np.full((2, len(odds)), HOPELESS)
        # A rival that has a good partner of its own is less of one, which settles after a few turns.
        for _ in range(3):
            ahead = _strongest_rival(orders[0], self.early, self.spans[self.late], odds, behind)
            behind = _strongest_rival(orders[1], self.late, self.spans[self.early], odds, ahead)
        margin = odds - np.maximum(np.maximum(ahead, behind), 0)
        return np.column_stack([self.cues, ahead, behind, margin, odds])

    def groups(self) -> list[tuple[Ints, Ints]]:
        """The group that each join speaks to, and the one that it hears, in five ways.

        It hears its rivals at either end, the joins that lead to it and on from it, and the others over
        the same step. Those say how far the tissue really moved there.
        """
        early, late, step = self.early, self.late, self.spans[self.late, 0] - self.spans[:, 0].min()
        return [(early, early), (late, late), (step, step), (late, early), (early, late)]


def weigh(joins: Joins) -> Floats:
    odds = log_odds("link", joins.cues)
    rows = np.flatnonzero(odds > HOPELESS)
    if len(rows):
        hopeful = joins.take(rows)
        odds[rows] = beside_rivals(hopeful, looked_at_closely(hopeful))
    return odds


def looked_at_closely(joins: Joins) -> Floats:
    """One network judges each moment of the two potentials, and another what they add up to."""
    odds = []
    for first in range(0, len(joins.cues), _AT_ONCE):
        some = joins.take(slice(first, first + _AT_ONCE))
        moments = some.moments()
        judged = outputs("moment", moments.reshape(-1, moments.shape[2])).reshape(*moments.shape[:2], -1)
        odds.append(outputs("close look", np.hstack([some.cues, judged.mean(1), judged.max(1)]))[:, 0])
    return np.concatenate(odds, dtype=np.float64)


def beside_rivals(joins: Joins, odds: Floats) -> Floats:
    state, groups = outputs("claim", joins.rivalled_cues(odds)), joins.groups()
    for turn in range(TURNS):
        said = np.maximum(outputs(f"speak {turn}", state), 0).reshape(len(state), len(groups), WORDS)
        heard = [
            _from_others(said[:, way].copy(), *group, int(np.max(group)) + 1)
            for way, group in enumerate(groups)
        ]
        state = state + outputs(f"hear {turn}", np.hstack([state, np.log1p(np.hstack(heard))]))
    return np.asarray(odds + outputs("verdict", state)[:, 0])


@kernel
def _from_others(said: Floats, spoken_to: Ints, heard: Ints, listeners: int) -> Floats:
    sums, out = np.zeros((listeners, WORDS)), np.empty(said.shape, np.float32)
    for join in range(len(said)):
        for word in range(WORDS):
            sums[spoken_to[join], word] += said[join, word]
    for join in range(len(said)):
        for word in range(WORDS):
            out[join, word] = sums[heard[join], word] - said[join, word] * (heard[join] == spoken_to[join])
    return out


@kernel
def _strongest_rival(order: Ints, own: Ints, spans: Ints, odds: Floats, elsewhere: Floats) -> Floats:
    """For each join, the best other one of its piece `own`, with a partner that was seen beside its own."""
    rivals = np.full(len(order), HOPELESS)
    first = 0
    for end in range(1, len(order) + 1):
        if end < len(order) and own[order[end]] == own[order[first]]:
            continue
        for rival in order[first:end]:
            strength = odds[rival] - np.log1p(np.exp(elsewhere[rival]))
            for link in order[first : end if strength > HOPELESS else first]:
                if link != rival and spans[link, 0] <= spans[rival, 1] and spans[rival, 0] <= spans[link, 1]:
                    rivals[link] = max(rivals[link], strength)
        first = end
    return rivals
