"""The thesis's experiments, as settings to try on simulated scans.

They differ from the published ones in more than the muscle. Only units crossed for 1 mm are asked for, so one
that is crossed for less counts as extra. Visibility is decided on the unfiltered signal, so the filtered
methods are held to units that their filter may hide. Ideal prototypes are purged here, and were not there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from msgspec import structs

from rtscan.evaluation.ceilings import Ceiling, ceiling_prototypes
from rtscan.evaluation.decomposition import decomposition_figures, segment_figures
from rtscan.evaluation.figures import Figures
from rtscan.evaluation.linking import linking_figures
from rtscan.evaluation.reference import Reference
from rtscan.settings import AnalysisSettings
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan.thesis.decomposition import Prototype, decompose
from rtscan.thesis.method import link

Source = Literal[Ceiling, "decomposed"]

_BASE = AnalysisSettings(method="phc")
_LINKING_SETTINGS = ("d_max", "align", "purge")


@dataclass(frozen=True)
class Trial:
    """One curve of one of the thesis's plots."""

    experiment: str
    variant: str
    settings: AnalysisSettings = _BASE
    prototypes: Source = "decomposed"
    contraction_percent: float = 3.0
    window_ms: float = 1000.0


def _with(**changes: Any) -> AnalysisSettings:
    return structs.replace(_BASE, **changes)


def thesis_trials() -> Iterator[Trial]:
    prototypes: Source
    for method in ("phc", "ctu", "fphc", "fctu"):
        yield Trial("method", method, _with(method=method))
    for firings in (3, 4):
        yield Trial("train purge", f"{firings} firings", _with(min_firings_per_s=float(firings)))
    yield Trial("train purge", "correlation", _with(train_purge="correlation"))
    for exclusion_ms in (3.5, 5.0):
        yield Trial("exclusion", f"{exclusion_ms:g} ms", _with(exclusion_ms=exclusion_ms))
    for window_ms in (500.0, 750.0, 1000.0):
        yield Trial("window", f"{window_ms:g} ms", window_ms=window_ms)
    for percent in (2.0, 3.0, 4.0):
        for prototypes in ("decomposed", "gold", "ideal"):
            yield Trial("contraction", f"{percent:g} %", prototypes=prototypes, contraction_percent=percent)
    # The thesis's d_max is in its simulator's unit, so its values are kept as multiples of its best one.
    for prototypes in ("decomposed", "ideal"):
        for factor in (0.5, 1, 2) if prototypes == "ideal" else (0.25, 0.75, 1, 1.5):
            yield Trial("d_max", f"{factor:g} x default", _with(d_max=factor * _BASE.d_max), prototypes)
        for variant, on in (("on", True), ("off", False)):
            yield Trial("alignment", variant, _with(align=on), prototypes)
            yield Trial("solution purge", variant, _with(purge=on), prototypes)


def trials_by_scan() -> list[tuple[Trial, ...]]:
    """The thesis's trials, those together that can share one scan."""
    by_scan: dict[tuple[float, float], list[Trial]] = {}
    for trial in thesis_trials():
        by_scan.setdefault((trial.contraction_percent, trial.window_ms), []).append(trial)
    return [tuple(trials) for trials in by_scan.values()]


def run_trials(seed: int, trials: Sequence[Trial], positions: int = 200) -> list[Figures]:
    """The figures of each of some trials that share a scan, on the healthy muscle with this seed."""
    muscle = MuscleSettings(contraction_percent=trials[0].contraction_percent, seed=seed)
    bench = _Bench(Reference(*simulate_scan(muscle, positions=positions, window_ms=trials[0].window_ms)))
    return [bench.figures(trial) for trial in trials]


class _Bench:
    """Decomposes and links one scan, each distinct way only once."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._decomposed: dict[object, tuple[list[list[Prototype]], Figures]] = {}
        self._linked: dict[object, Figures] = {}

    def figures(self, trial: Trial) -> Figures:
        before_linking = structs.replace(trial.settings, **{n: getattr(_BASE, n) for n in _LINKING_SETTINGS})
        early, late = (trial.prototypes, before_linking), (trial.prototypes, trial.settings)
        if early not in self._decomposed:
            self._decomposed[early] = self._decompose(trial)
        prototypes, figures = self._decomposed[early]
        if late not in self._linked:
            result = link(self._reference.scan, prototypes, trial.settings)
            self._linked[late] = linking_figures(self._reference, result)
        return figures | self._linked[late]

    def _decompose(self, trial: Trial) -> tuple[list[list[Prototype]], Figures]:
        reference, scan = self._reference, self._reference.scan
        if trial.prototypes != "decomposed":
            prototypes = ceiling_prototypes(reference, trial.prototypes, trial.settings)
            return prototypes, {} if trial.prototypes == "ideal" else decomposition_figures(
                reference, prototypes
            )
        windows = [decompose(window, scan.fs, trial.settings) for window in scan.windows()]
        prototypes = [list(window.prototypes) for window in windows]
        segments = segment_figures([window.segments for window in windows], prototypes)
        return prototypes, decomposition_figures(reference, prototypes) | segments
