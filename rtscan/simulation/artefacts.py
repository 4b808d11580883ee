"""Potentials from outside the muscle, which are the same at every depth: a stimulator's, and the heart's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import SourceKind
from rtscan.simulation.presets import Condition

STIMULUS_HZ = (1.0, 30.0)
STIMULUS_WIDTH_MS, STIMULUS_TAIL_MS = (0.1, 0.4), (0.5, 4.0)
HEART_HZ = (0.9, 1.6)
BREATH_HZ, BREATH_SHARE = 0.25, 0.05
"""The heart's intervals swing by this share with each breath."""
_WAVES = ((0.12, -160, 22), (-0.12, -22, 6), (1.0, 0, 8), (-0.3, 22, 7), (0.25, 240, 45))
"""P, Q, R, S and T, each a bell: its height, and its time and width in ms."""


@dataclass(frozen=True)
class Artefact:
    kind: SourceKind
    size_mv: float
    hertz: float
    first_s: float
    swing: float
    reach_s: float
    shape: Callable[[Floats], Floats]
    """Of the milliseconds since its peak."""

    def times(self, start_s: float, stop_s: float) -> Floats:
        beats = np.arange(max(int(start_s * self.hertz) - 2, 0), stop_s * self.hertz + 1)
        steady = self.first_s + beats / self.hertz
        breath = 2 * np.pi * BREATH_HZ
        times = steady + self.swing / breath * np.sin(breath * steady)
        return np.asarray(times[(times >= start_s) & (times < stop_s)])

    def add_to(self, signal: Floats, start: int, fs: float) -> None:
        now = np.arange(start, start + len(signal)) / fs
        for peak in self.times(start / fs - self.reach_s, (start + len(signal)) / fs + self.reach_s):
            near = np.abs(now - peak) < self.reach_s
            signal[near] += self.size_mv * self.shape(1e3 * (now[near] - peak))


def draw_artefacts(condition: Condition, rng: np.random.Generator) -> list[Artefact]:
    stimulus = partial(_stimulus, rng.uniform(*STIMULUS_WIDTH_MS), rng.uniform(*STIMULUS_TAIL_MS))
    kinds = (
        (SourceKind.STIMULUS, condition.stimulus_mv, STIMULUS_HZ, 0.0, 0.03, stimulus),
        (SourceKind.HEARTBEAT, condition.heart_mv, HEART_HZ, BREATH_SHARE, 0.45, _heartbeat),
    )
    drawn = []
    for kind, size_mv, rates, swing, reach_s, shape in kinds:
        size, hertz = rng.uniform(*size_mv) * rng.choice((-1, 1)), rng.uniform(*rates)
        drawn.append(Artefact(kind, size, hertz, rng.random() / hertz, swing, reach_s, shape))
    return [artefact for artefact in drawn if artefact.size_mv]


def _stimulus(width_ms: float, tail_ms: float, ms: Floats) -> Floats:
    """A pulse, and the tissue's slow discharge the other way."""
    after = 0.5 + 0.5 * np.tanh(ms / width_ms - 1.5)
    return np.asarray(np.exp(-0.5 * (ms / width_ms) ** 2) - 0.3 * after * np.exp(-np.abs(ms) / tail_ms))


def _heartbeat(ms: Floats) -> Floats:
    return np.asarray(sum(height * np.exp(-0.5 * ((ms - at) / width) ** 2) for height, at, width in _WAVES))
