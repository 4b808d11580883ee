"""The cues and true answers for the questions that a needle with several contacts adds."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.evaluation.reference import NO_UNIT, Reference
from rtscan.evaluation.verdicts import ABSENT, PURE, WHOLE, purity
from rtscan.sites import sites_of
from rtscan.tracking.joint.chaining import chained
from rtscan.tracking.joint.gallery import Gallery
from rtscan.tracking.joint.judging import verdicts_on
from rtscan.tracking.joint.likeness import pair_cues
from rtscan.tracking.joint.strands import ACROSS_STEPS, Pair, Strand
from rtscan.tracking.linking.weighing import HOPELESS
from training.corpus import Case
from training.examples import Examples

_GAPS = (1, 1, 1, 1, 1, 2, 2, 3, 4, 6, 9, 14, 22, 35)  # positions
_PAIRS = 9000  # of trains in a scan, for each question
_OTHERS = 8  # trains that one is held against, as if no window were more crowded
_MOST_JOINS = 12_000  # in a scan
_MEETING = 5  # trains


def trains(case: Case) -> Examples:
    gallery, rng = case.gallery(), np.random.default_rng(case.recipe.seed)
    owners, every = _owners(gallery, case.reference()), np.arange(len(gallery.depths))
    early, late = np.triu_indices(len(every), 1)
    near = gallery.steps_apart(early, late, across=True) < ACROSS_STEPS
    meetings = {
        "along": np.array([(at, at + gap) for gap in _GAPS for at in every[:-gap]]),
        "across": np.column_stack([early, late])[near],
    }
    found: Examples = {}
    for question, positions in meetings.items():
        pairs: list[tuple[int, int]] = []
        for first, second in rng.permutation(positions).tolist():
            a, b = (rows.ravel() for rows in np.meshgrid(gallery.at(first), gallery.at(second)))
            same = (owners[a] == owners[b]) & (owners[a] != NO_UNIT)
            kept = same | (rng.random(len(a)) * len(gallery.at(second)) < _OTHERS)
            pairs += zip(a[kept].tolist(), b[kept].tolist(), strict=True)
        if pairs:  # stretches with a wide gap between them never meet
            a, b = rng.permutation(pairs)[:_PAIRS].T
            cues = pair_cues(gallery, a, b, question == "across").astype(np.float32)
            found[question] = cues, (owners[a] == owners[b]) & (owners[a] != NO_UNIT)
    return found


def strands(case: Case) -> Examples:
    """The joins that are weighed while the strands are joined by the truth, the alike ones mostly first."""
    gallery, rng, rows = case.gallery(), np.random.default_rng(case.recipe.seed), []
    owners = _owners(gallery, case.reference())

    def held(strand: Strand, other: Strand) -> int:
        """Where it comes nearest to the other, since it may go over to another unit further on."""
        middle = (min(other.rows) + max(other.rows)) / 2
        nearest = sorted(strand.rows, key=lambda position: abs(position - middle))[:_MEETING]
        return _commonest(owners[[strand.rows[position] for position in nearest]])

    def judge(cues: Floats, pairs: Sequence[Pair]) -> Floats:
        if not pairs:
            return np.zeros(0)
        right = np.array([NO_UNIT != held(one, other) == held(other, one) for one, other in pairs])
        rows.append((cues, right))
        return np.where(right, rng.normal(2 + 0.5 * cues[:, 3], 1.5), HOPELESS)

    chained(gallery, judge)
    cues, right = map(np.concatenate, zip(*rows, strict=True))
    some = rng.permutation(len(right))[:_MOST_JOINS]
    return {"strands": (cues[some], right[some])}


def verdicts(case: Case) -> Examples:
    gallery, reference = case.gallery(), case.reference()
    owners, sites = _owners(gallery, reference), sites_of(gallery.depths, gallery.contact_mm.tolist()).table
    cues, chief, right, taken = [], [], [], {NO_UNIT}
    for verdict in verdicts_on(chained(gallery), gallery):
        if verdict.has_core(1.0):
            strand, labels = verdict.strand, np.full(sites.size, ABSENT)
            labels[sites[strand.positions]], owner = (
                owners[strand.trains, None],
                _commonest(owners[strand.trains]),
            )
            cues.append(verdict.cues[0])
            chief.append(owner not in taken)
            right.append(owner != NO_UNIT and _is_right(reference, labels, owner))
            taken.add(owner)
    if not cues:
        return {}
    return {
        "strand unit": (np.array(cues), np.array(chief)),
        "strand right": (np.array(cues), np.array(right)),
    }


def _is_right(reference: Reference, labels: Ints, owner: int) -> bool:
    whole = not reference.crossed[owner] or (labels[reference.core[owner]] == owner).mean() >= WHOLE
    return bool(whole and purity(reference, labels, owner) >= PURE)


def _owners(gallery: Gallery, reference: Reference) -> Ints:
    sites = sites_of(gallery.depths, gallery.contact_mm.tolist()).table[:, 0]
    firings = ((train.position, train.members[0].sighting.start_s + train.times) for train in gallery.trains)
    return np.array([reference.identify(sites[position], times)[0] for position, times in firings])


def _commonest(owners: Ints) -> int:
    return int(Counter(owners.tolist()).most_common(1)[0][0])
