"""The presets `random` and `anything`: a disease and every effect, each drawn anew or left out."""

from dataclasses import replace
from typing import Any

import numpy as np

from rtscan.simulation.presets import CONDITIONS, REAL_SIZE, Condition
from rtscan.simulation.settings import MuscleSettings, Preset

_MUSCLES: dict[Preset, float] = {
    "healthy": 0.45,
    "neurogenic": 0.1,
    "als": 0.15,
    "myopathic": 0.15,
    "monopolar": 0.15,
}
_REAL_SIZED = 0.25
_STREAM = 100  # random numbers of its own, so that these draws change no other


class Altered(MuscleSettings, frozen=True, kw_only=True):
    """A preset with other values in its `Condition`, for fitting and benchmarks."""

    changes: dict[str, Any]


def condition_of(muscle: MuscleSettings) -> Condition:
    condition = CONDITIONS.get(muscle.preset) or _drawn(muscle.seed, muscle.preset == "anything")
    return replace(condition, **muscle.changes) if isinstance(muscle, Altered) else condition


def _drawn(seed: int, anything: bool) -> Condition:
    rng = np.random.default_rng([seed, _STREAM])
    condition = CONDITIONS[list(_MUSCLES)[rng.choice(len(_MUSCLES), p=list(_MUSCLES.values()))]]
    size = rng.uniform
    effects: list[tuple[float, dict[str, Any]]] = [
        (0.6, {"drag_mm": size(0.05, 0.4), "drag_share": size(0.5, 0.95)}),
        (0.55, {"sway_mm": size(0.01, 0.13)}),
        (1.0, {"episode_every_s": size(40, 160)}),
        (0.5, {"rest_s": (1.0, size(3, 8))}),
        (0.5, {"cough_gain": size(2, 3.5)}),
        (0.2, {"burst_gain": size(1.3, 2.5), "burst_every_s": size(5, 30)}),
        (0.5, {"force_waver": size(0.05, 0.35)}),
        (0.6, {"interval_spread": size(0.1, 0.3), "lowest_rate_hz": size(5.5, 9)}),
        (0.3, {"unsteady_units": size(0.1, 0.6)}),
        (0.4, {"synchrony": size(0.05, 0.3)}),
        (0.25, {"doublets": size(0.005, 0.06)}),
        (0.2, {"late_fibres": size(0.03, 0.25)}),
        (0.25, {"linked_units": size(0.1, 0.5)}),
        (0.7, {"sprout_jitter_us": size(40, 150), "blocking": size(0, 0.4)}),
        (0.07, {"monopolar": True}),
        (0.5, {"band_hz": (rng.choice((2.0, 5.0, 10.0, 20.0)), rng.choice((3e3, 5e3, 8e3)))}),
        (0.5, {"noise_uv": (4.0, 20.0), "wander_uv": (0.0, 75.0)}),
        (0.4, {"hum_uv": (10.0, 110.0)}),
        (0.4, {"motor_mv": (0.3, 5.0)}),
    ]
    condition = _with_some(effects, condition, rng)
    if not anything:
        return condition
    if rng.random() < _REAL_SIZED and not condition.monopolar:
        sparser = REAL_SIZE["fibres_per_mm2"][0] / Condition.fibres_per_mm2[0] * size(0.9, 1.6)
        thin, dense = (sparser * density for density in condition.fibres_per_mm2)
        condition = replace(replace(condition, **REAL_SIZE), fibres_per_mm2=(thin, dense))
    diseases: list[tuple[float, dict[str, Any]]] = [
        (0.2, {"clumps": size(3, 12), "clump_delay_ms": size(0.5, 4)}),
        (0.2, {"bare_share": size(0.05, 0.3)}),
        (0.25, {"fibrillations_per_mm": size(0.2, 1.5)}),
        (0.15, {"fasciculations_per_mm": size(0.1, 0.4)}),
        (0.1, {"stimulus_mv": (0.2, 3.0)}),
        (0.1, {"heart_mv": (0.1, 1.0)}),
    ]
    return _with_some(diseases, condition, rng)


def _with_some(
    effects: list[tuple[float, dict[str, Any]]], condition: Condition, rng: np.random.Generator
) -> Condition:
    for chance, effect in effects:
        if rng.random() < chance:
            condition = replace(condition, **effect)
    return condition
