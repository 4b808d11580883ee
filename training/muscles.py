"""The simulated muscles that the weights are fitted on. Seeds are below 1000; the benchmarks use none."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtscan.evaluation.reference import Reference
from rtscan.simulation.chance import Altered, condition_of
from rtscan.simulation.presets import REAL_SIZE
from rtscan.simulation.scan import of_one_needle, scan_stream
from rtscan.simulation.settings import MuscleSettings, Preset
from rtscan.simulation.stream import contact_streams
from rtscan.sites import evenly_spaced

_FS, _MOVE_MS = 20_000.0, 30.0
_SPARE_MM = 2.0  # between the end of the longest scan and the skin


@dataclass(frozen=True)
class Recipe:
    preset: Preset
    seed: int
    percent: float = 3
    window_ms: float = 750
    step_um: float = 50
    positions: int = 200
    real_size: bool = False
    contacts: int = 1
    """They share the positions between them."""
    spread: float = 1.0
    """Their spacing, over the one at which their stretches just meet."""

    def slips(self) -> bool:
        return bool(self.step_um and condition_of(MuscleSettings(preset=self.preset, seed=self.seed)).drag_mm)

    def simulate(self) -> Reference:
        usual = MuscleSettings(preset=self.preset, seed=self.seed)
        depth_mm = max(usual.start_depth_mm, self.positions * self.step_um / 1e3 + _SPARE_MM)
        muscle = Altered(
            preset=self.preset,
            seed=self.seed,
            contraction_percent=self.percent,
            start_depth_mm=depth_mm,
            changes=(REAL_SIZE if self.real_size else {}) | _unknowns(usual),
        )
        positions = self.positions // self.contacts
        contact_mm = evenly_spaced(self.contacts, self.spread * positions * self.step_um / 1e3)
        corridor = depth_mm, positions, self.step_um, self.window_ms, _MOVE_MS
        streams = contact_streams(muscle, _FS, contact_mm)
        each = [scan_stream(stream, *corridor, shapes=False) for stream in streams]
        return Reference(*of_one_needle(each, contact_mm))


def _unknowns(muscle: MuscleSettings) -> dict[str, Any]:
    """Two muscles in three differ in what no preset varies, so that no network leans on its value."""
    condition, size = condition_of(muscle), np.random.default_rng(muscle.seed).uniform
    if muscle.seed % 3 == 0:
        return {}
    quieter = size(0.6, 1.1)
    return {
        "core_gain": size(0.6, 1.1),
        "end_plate_spread_mm": size(0.4, 1.2),
        "diameter_spread": condition.diameter_spread * size(0.7, 1.5),
        "velocity_gain": condition.velocity_gain * size(0.85, 1.2),
        "noise_uv": tuple(quieter * noise for noise in condition.noise_uv),
    }


def scans() -> Iterator[Recipe]:
    """Most are of the muscles in which units go wrong."""
    counts: dict[Preset, int] = {
        "patient": 45,
        "living": 22,
        "als": 14,
        "drag": 7,
        "irregular": 4,
        "healthy": 4,
        "neurogenic": 4,
        "myopathic": 3,
        "clinic": 3,
        "sway": 3,
        "monopolar": 3,
    }
    yield from (Recipe("arm", seed, positions=400) for seed in range(1, 29))
    for preset, count in counts.items():
        yield from (Recipe(preset, seed) for seed in range(200, 200 + count))
    yield from (Recipe("healthy", seed, positions=400, real_size=True) for seed in range(40, 44))
    yield from (Recipe("anything", seed, (3, 3, 3, 2, 5, 8, 3)[seed % 7]) for seed in range(1, 51))
    yield from (Recipe("anything", seed, window_ms=500) for seed in range(71, 77))
    for seed in range(300, 330):
        preset = ("living", "living", "anything", "living", "patient")[seed % 5]
        yield Recipe(preset, seed, window_ms=500, step_um=100, positions=100)
    yield from (Recipe("healthy", seed, (12, 15, 15, 22, 30)[seed % 5]) for seed in range(100, 111))


def fresh_scans() -> Iterator[Recipe]:
    """For confidence alone. Joins are surer, and more often right, in the muscles that taught them."""
    yield from (Recipe("arm", seed, positions=400) for seed in range(600, 620))
    counts: dict[Preset, int] = {"patient": 16, "living": 10, "anything": 12}
    for preset, count in counts.items():
        yield from (Recipe(preset, seed) for seed in range(620, 620 + count))
    yield from (Recipe("living", seed, window_ms=500, step_um=100, positions=100) for seed in range(640, 656))


def shared_scans() -> Iterator[Recipe]:
    """By a needle with several contacts, most often four whose stretches just meet."""
    counts: dict[Preset, int] = {"arm": 16, "living": 24, "patient": 16, "anything": 16, "healthy": 8}
    needles = ((4, 1.0), (2, 1.0), (4, 1.0), (8, 1.0), (4, 1.0), (3, 0.7), (4, 1.0), (4, 1.15))
    for preset, count in counts.items():
        for row in range(count):
            contacts, spread = needles[row % len(needles)]
            percent = (3, 5, 8, 12, 15)[row % 5] if preset == "healthy" else 3
            positions = 400 if preset == "arm" else 200
            yield Recipe(preset, 700 + row, percent, positions=positions, contacts=contacts, spread=spread)


def records() -> Iterator[Recipe]:
    """Under a still needle: first of all kinds, then steady ones."""
    for seed in range(300, 400):
        preset: Preset = ("anything", "irregular", "anything", "als", "patient")[seed % 5]
        yield Recipe(
            preset, seed, (2, 3, 5, 8, 12, 3)[seed % 6], step_um=0, positions=(14, 8, 14, 20)[seed % 4]
        )
    for seed in range(500, 548):
        preset = ("healthy", "myopathic", "neurogenic", "clinic")[seed // 4 % 4]
        yield Recipe(preset, seed, (2, 3, 5)[seed % 3], step_um=0, positions=(14, 28, 8, 20)[seed % 4])
