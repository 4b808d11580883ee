"""Whether two trains are one unit's, by their potentials on all contacts.

A slip gives the nearest contact new fibres, and hardly changes what the others see. And where one contact's
stretch ends the next one's began, so a train late in the scan can be held against an early one. The cannula
has moved by then, but it is the same on all contacts, so their differences are rid of it.
"""

import numpy as np

from rtscan.arrays import Bools, Floats, Ints
from rtscan.cores import on_both_cores
from rtscan.tracking.decomposing.spectra import band_powers, lags_of, turns_for
from rtscan.tracking.joint.gallery import Gallery
from rtscan.tracking.learned import log_odds
from rtscan.tracking.linking.weighing import HOPELESS
from rtscan.tracking.rhythm import surprises

_AT_ONCE = 1024  # pairs of potentials
_TINY = np.float32(1e-3)
_UNHINTED = -3.0  # log odds


def likeness(gallery: Gallery, a: Ints, b: Ints, across: bool = False) -> Floats:
    """Log odds, for each earlier train `a` and the later `b` beside it.

    Each contact is held against itself, or `across`, against the one that has come to its depth.
    """

    def judged(some: slice) -> Floats:
        return log_odds("across" if across else "along", pair_cues(gallery, a[some], b[some], across))

    size = max(_AT_ONCE // len(gallery.contact_mm), 1)
    jobs = [(slice(at, at + size),) for at in range(0, len(a), size)]
    odds = np.concatenate([np.zeros(0), *on_both_cores(judged, jobs)])
    if not across:
        # The network compares contacts. Where only one is left, what that contact made of the two decides.
        for row in np.flatnonzero((gallery.seen[a] & gallery.seen[b]).sum(1) < 2).tolist():
            odds[row] = gallery.hints.get((int(a[row]), int(b[row])), _UNHINTED)
    return odds


def lags_between(gallery: Gallery, a: Ints, b: Ints, across: bool = False) -> Floats:
    """The seconds by which the potentials of `b` lie later."""
    partners, both = gallery.partners(a, b, across)
    products = gallery.whitened[a[:, None], partners].conj() * gallery.whitened[b]
    return lags_of((products * both[:, :, None]).sum(1))


def pair_cues(gallery: Gallery, a: Ints, b: Ints, across: bool) -> Floats:
    return np.column_stack([*_shape_cues(gallery, a, b, across), *_train_cues(gallery, a, b, across)])


def _shape_cues(gallery: Gallery, a: Ints, b: Ints, across: bool) -> list[Floats]:
    """On the contact that is nearest to the unit, on the rest together, and on their differences."""
    partners, both = gallery.partners(a, b, across)
    early, held = (a[:, None], partners), both[:, :, None]
    one = gallery.values[early] * held
    other = gallery.values[b] * turns_for(-lags_between(gallery, a, b, across))[:, None] * held
    errors = gallery.errors[early] + gallery.errors[b]
    # Each is pairs × contacts × bands.
    powers = np.array([gallery.powers[early] * held, gallery.powers[b] * held, band_powers(one - other)])
    first, second, apart = clear = powers / errors
    nearest: Bools = np.arange(both.shape[1]) == powers[:2, :, :, 2:].sum((0, 3)).argmax(1)[:, None]
    rest = (both & ~nearest)[:, :, None]
    sums = np.array([one.sum(1), other.sum(1)])
    common = band_powers(np.array([*sums, sums[0] - sums[1]])) / np.maximum(held.sum(1), 1)
    total = powers[:2].sum((0, 2)) + _TINY * errors.sum(1)
    own = np.maximum(powers.sum(2) - common, 0) / total
    return [
        *_unlikeness(*clear[:, nearest]),
        *_unlikeness(*(clear * rest).sum(2) / np.maximum(rest.sum(1), 1)),
        np.log((own[2] + _TINY**2) / (own[0] + own[1] + _TINY**2) + _TINY),
        np.log(own[0] + own[1] + _TINY),
        np.log((apart + 1) / (first + second + 1)).min(1),
        np.log(np.maximum((apart - 1) / (first + second + 4), 0).mean(2).max(1) + _TINY),
        np.log((second[nearest][:, 2:].sum(1) + 1) / (first[nearest][:, 2:].sum(1) + 1)),
        np.log(both.sum(1) + 0.5),
    ]


def _unlikeness(first: Floats, second: Floats, apart: Floats) -> list[Floats]:
    """From the powers of two potentials and of their difference, each in errors."""
    both = first + second + 0.1
    return [np.log((apart + 0.1) / both), np.log(both), np.abs(np.log((second + 0.5) / (first + 0.5)))]


def _train_cues(gallery: Gallery, a: Ints, b: Ints, across: bool) -> list[Floats]:
    one, other, positions = gallery.facts[a], gallery.facts[b], gallery.positions
    paces, trusts = gallery.paces
    silence = 2 * np.maximum(other["first_s"] - one["last_s"], 0) / (one["period"] + other["period"])
    hints = [gallery.hints.get(both, HOPELESS) for both in zip(a.tolist(), b.tolist(), strict=True)]
    return [
        np.log(gallery.steps_apart(positions[a], positions[b], across) + 0.5),
        np.log(positions[b] - positions[a]),
        np.log(np.bincount(positions)[positions[b]]),
        np.abs(paces[a] - paces[b]) / np.sqrt(1 / trusts[a] + 1 / trusts[b]),
        surprises(silence),
        np.maximum(hints, HOPELESS),
        *np.sort([one["odds"], other["odds"]], axis=0),
        *np.log(np.sort([one["prominence"], other["prominence"]], axis=0)),
        *np.log([np.minimum(one[name], other[name]) for name in ("firings", "members")]),
    ]
