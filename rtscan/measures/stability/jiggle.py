"""Stålberg and Sonoo's two measures of the change in shape, each as it would be without noise.

They subtract the noise's difference from the potential's. But independent changes add in their squares, so
that takes too much from a small unit. Here the squares are subtracted.
"""

import numpy as np

from rtscan.arrays import Floats
from rtscan.measures.stability.sweeps import Sweeps, placed
from rtscan.signal.filters import moving_mean

_HALF_S, _REACH_S = 0.0025, 0.0004
_ENVELOPE_S = 0.0002
_BEARABLE, _BEARABLE_SHARE = 0.06, 0.25
"""The error from which a jiggle is not given: both in itself, and as a share of the jiggle."""


def jiggle(sweeps: Sweeps) -> tuple[float | None, float | None]:
    """The consecutive amplitude difference and cross-correlation."""
    half, reach = sweeps.samples(_HALF_S), sweeps.samples(_REACH_S)
    segments, follows = sweeps.about(sweeps.main, half + reach), np.diff(sweeps.runs) == 0
    usual = sweeps.usual(segments)
    templates = usual[:, reach:-reach]
    aligned = placed(segments, templates)[2]
    rigid = [placed(usual + noise, templates)[2] for noise in sweeps.noises(half + reach)]
    changes = np.square(
        [np.median(np.abs(np.diff(each, axis=0)[follows]), axis=0) for each in (aligned, *rigid)]
    )
    by_noise = changes[1:].mean(0)
    power = np.square(templates).mean(0) - np.square(aligned - templates).mean(0) / len(aligned)
    # The average's own noise would add to a small unit's area, so that is taken where the potential is.
    shape = np.median(aligned, axis=0) if not sweeps.runs.any() else np.abs(templates).mean(0)
    likely = moving_mean(np.maximum(power, 0).astype(np.float32), sweeps.samples(_ENVELOPE_S)) + 1e-12
    area = float(np.abs(shape).sum()) + 1e-30
    scatter = changes[1:].var(0, ddof=1).mean()

    def level(excess: Floats) -> float:
        return float(excess @ np.sqrt(likely) / (likely**1.5).sum())

    def difference(excess: Floats, more: float = 0.0) -> float:
        """Where noise hides a sample's change, it is taken to go with the potential's size there."""
        expected = max(level(excess) + more, 0) * likely
        trust = expected**2 / (expected**2 + scatter + 1e-30)
        return (
            float(np.sqrt(np.maximum(expected + trust * (excess + more * likely - expected), 0)).sum()) / area
        )

    excess = changes[0] - by_noise
    found = difference(excess)
    error = difference(excess, float(np.std([level(each) for each in changes[1:]], ddof=1))) - found
    if error > max(_BEARABLE, _BEARABLE_SHARE * found):
        return None, None
    ceiling = float(np.mean([_correlation(each, follows) for each in rigid]))
    return found, min(_correlation(aligned, follows) / max(ceiling, 1e-6), 1.0)


def _correlation(aligned: Floats, follows: Floats) -> float:
    sizes = np.sqrt(np.square(aligned).sum(1)) + 1e-15
    return float(np.median(((aligned[1:] * aligned[:-1]).sum(1) / sizes[1:] / sizes[:-1])[follows]))
