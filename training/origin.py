"""Where the weights came from, and a fingerprint of the cues that they were fitted on."""

import hashlib
import platform
from collections import defaultdict
from importlib.metadata import version
from typing import Any
from unittest import mock

import numpy as np

from rtscan.analysis import analyze_scan
from rtscan.arrays import Floats
from rtscan.tracking import learned
from training.muscles import Recipe, fresh_scans, records, scans, shared_scans

PROBES = (
    Recipe("patient", 1001, positions=70),
    Recipe("irregular", 1002, step_um=0, positions=8),
    Recipe("living", 1003, positions=60, contacts=3),
)
_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "torch")
_SHARE_OF_RANGE, _ERRORS = 0.02, 2
"""A cue's mean may move by both, since another processor breaks a fit's near ties in another way."""


def origin() -> dict[str, Any]:
    means = {name: [float(f"{mean:.4g}") for mean in cues.mean(0)] for name, cues in probed_cues().items()}
    libraries = {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
    return {**corpus(), "libraries": libraries, "cues": means}


def corpus() -> dict[str, Any]:
    recipes, seeds = [*scans(), *fresh_scans(), *records(), *shared_scans()], defaultdict(set)
    for recipe in recipes:
        seeds[recipe.preset].add(recipe.seed)
    return {
        "seeds": {preset: sorted(own) for preset, own in seeds.items()},
        "muscles": hashlib.sha256(repr(recipes).encode()).hexdigest()[:16],
    }


def probed_cues() -> dict[str, Floats]:
    """What each network is given while the probes are analysed, within the limits that it knows."""
    names = {id(parts[0]): name for name, parts in learned.weights().items()}
    given, limited = defaultdict(list), learned._limited

    def noted(inputs: Floats, limits: Floats) -> Floats:
        values = limited(inputs, limits)
        given[names[id(limits)]].append(values[: len(inputs)])
        return values

    with mock.patch.object(learned, "_limited", noted):
        for probe in PROBES:
            analyze_scan(probe.simulate().scan)
    # The networks that speak and hear are given only what other networks made.
    return {
        name: np.concatenate(given[name])
        for name in sorted(given)
        if name.split()[0] not in ("speak", "hear", "verdict")
    }


def stale(cues: dict[str, Floats], stored: dict[str, list[float]]) -> list[str]:
    """The networks whose cues no longer have the stored means."""

    def moved(name: str) -> bool:
        if name not in cues or len(stored.get(name, ())) != cues[name].shape[1]:
            return True
        values = cues[name]
        allowed = _SHARE_OF_RANGE * np.ptp(values, axis=0) + _ERRORS * values.std(0) / len(values) ** 0.5
        return bool(
            (np.abs(values.mean(0) - stored[name]) > allowed + 0.02 + 1e-3 * np.abs(stored[name])).any()
        )

    return [name for name in sorted(cues.keys() | stored.keys()) if moved(name)]
