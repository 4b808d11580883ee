"""Where the weights came from, and a fingerprint of the cues that they were fitted on."""

import hashlib
import platform
from collections import defaultdict
from dataclasses import replace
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
"""A cue's mean may leave its stored range by both, since processors round differently."""
_ROUNDINGS, _LAST_BIT = 16, 2e-7
"""Rounding can also turn one near tie, and a whole unit's rows with it. The stored range holds such turns."""

Ranges = dict[str, list[list[float]]]
"""For each network, the least mean of each cue, and the greatest."""


def origin() -> dict[str, Any]:
    libraries = {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
    return {**corpus(), "libraries": libraries, "cues": cue_ranges()}


def cue_ranges() -> Ranges:
    means = defaultdict(list)
    for rounding in range(_ROUNDINGS):
        for name, cues in probed_cues(rounding).items():
            means[name].append([float(f"{mean:.4g}") for mean in cues.mean(0)])
    return {name: [np.min(each, 0).tolist(), np.max(each, 0).tolist()] for name, each in means.items()}


def corpus() -> dict[str, Any]:
    recipes, seeds = [*scans(), *fresh_scans(), *records(), *shared_scans()], defaultdict(set)
    for recipe in recipes:
        seeds[recipe.preset].add(recipe.seed)
    return {
        "seeds": {preset: sorted(own) for preset, own in seeds.items()},
        "muscles": hashlib.sha256(repr(recipes).encode()).hexdigest()[:16],
    }


def probed_cues(rounding: int = 0) -> dict[str, Floats]:
    """What each network is given while the probes are analysed, within the limits that it knows.

    `rounding` seeds a change in the samples' last bits.
    """
    names = {id(parts[0]): name for name, parts in learned.weights().items()}
    given, limited = defaultdict(list), learned._limited

    def noted(inputs: Floats, limits: Floats) -> Floats:
        values = limited(inputs, limits)
        given[names[id(limits)]].append(values[: len(inputs)])
        return values

    with mock.patch.object(learned, "_limited", noted):
        for probe in PROBES:
            scan = probe.simulate().scan
            gains = 1 + _LAST_BIT * np.random.default_rng(rounding).standard_normal(scan.emg.shape)
            analyze_scan(replace(scan, emg=(scan.emg * gains).astype(np.float32)))
    # The networks that speak and hear are given only what other networks made.
    return {
        name: np.concatenate(given[name])
        for name in sorted(given)
        if name.split()[0] not in ("speak", "hear", "verdict")
    }


def stale(cues: dict[str, Floats], stored: Ranges) -> list[str]:
    """The networks whose cues no longer have the stored means."""

    def moved(name: str) -> bool:
        if name not in cues or np.shape(stored.get(name, ())) != (2, cues[name].shape[1]):
            return True
        values = cues[name]
        nearest = values.mean(0).clip(*stored[name])
        allowed = _SHARE_OF_RANGE * np.ptp(values, axis=0) + _ERRORS * values.std(0) / len(values) ** 0.5
        return bool((np.abs(values.mean(0) - nearest) > allowed + 0.02 + 1e-3 * np.abs(nearest)).any())

    return [name for name in sorted(cues.keys() | stored.keys()) if moved(name)]
