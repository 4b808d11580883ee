"""A muscle drawn at random: its motor units, their territories and their fibres.

The needle enters along the depth axis. "Across" is sideways from it, and "along" follows the fibres.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtscan.arrays import Bools, Floats
from rtscan.simulation.presets import Condition
from rtscan.simulation.sprouts import Sprouts, draw_sprouts

SKIN_MM = 2.0
UNITS_PER_MM = Condition.units_per_mm
WIDTH_MM = Condition.width_mm
THRESHOLD_PERCENT = (1.0, 67.0)  # of the first unit recruited and the last; most are recruited early
TERRITORY_MM2 = Condition.territory_mm2
END_PLATE_ZONE_MM = 10.0
NEEDLE_TO_END_PLATES_MM = (25.0, 35.0)
HALF_LENGTH_MM = (50.0, 62.0)
VELOCITY_MM_PER_MS = 3.6
"""Of a fibre of 50 µm."""
BARE_RADIUS_MM = (0.5, 1.3)
LONE_FIBRE_MM = 0.3
LONE_DIAMETER = (0.8, 1.3)
"""Of the usual one."""
BLOCKED_MM = (0.0, 0.4)
_FEWEST_FIBRES = 3


class Fibres(NamedTuple):
    """One float32 value per fibre in each field."""

    across_mm: Floats
    depth_mm: Floats
    end_plate_mm: Floats
    """Along the fibre from the needle, so negative."""
    near_end_mm: Floats
    """The tendon beyond the needle."""
    far_end_mm: Floats
    velocity_mm_per_ms: Floats
    delay_ms: Floats
    """From the motoneuron's firing to the end-plate's."""
    section_mm2: Floats

    def seen_from(self, along_mm: float, across_mm: float = 0.0) -> "Fibres":
        shift = np.float32(along_mm)
        return self._replace(
            across_mm=self.across_mm - np.float32(across_mm),
            end_plate_mm=self.end_plate_mm - shift,
            near_end_mm=self.near_end_mm - shift,
            far_end_mm=self.far_end_mm - shift,
        )


@dataclass(frozen=True, eq=False)
class MotorUnit:
    threshold_percent: float
    across_mm: float
    depth_mm: float
    radius_mm: float
    jitter_ms: float
    fibres: Fibres
    sprouts: Sprouts = field(default_factory=Sprouts)

    def contains(self, depth_mm: Floats, across_mm: Floats | float = 0.0) -> Bools:
        """Whether the needle's core lies in the territory at each depth."""
        return np.asarray(np.hypot(self.across_mm - across_mm, depth_mm - self.depth_mm) <= self.radius_mm)


@dataclass(frozen=True, eq=False)
class Outline:
    """What all the units of one muscle share."""

    thickness_mm: float
    units: int
    width_mm: float
    zone_mm: float
    tendons_mm: Floats
    fibres_per_mm2: float
    jitter_ms: float
    clump_mm: float
    bare: np.ndarray
    """The middles of the patches without fibres, as across + i × depth."""
    bare_radii_mm: Floats

    def draw_place(self, rng: np.random.Generator) -> complex:
        across = rng.uniform(-self.width_mm / 2, self.width_mm / 2)
        return complex(across, rng.uniform(SKIN_MM + 0.5, SKIN_MM + self.thickness_mm - 0.5))


def draw_outline(
    condition: Condition, start_depth_mm: float, rng: np.random.Generator, disease: np.random.Generator
) -> Outline:
    """`disease` draws what only some muscles have, so that it changes no other draw."""
    thickness = max(start_depth_mm - SKIN_MM, condition.least_thickness_mm)
    count = round(rng.uniform(*condition.units_per_mm) * rng.uniform(*condition.surviving_units) * thickness)
    width = rng.uniform(*condition.width_mm)
    zone = -rng.uniform(*NEEDLE_TO_END_PLATES_MM)
    tendons = zone + rng.uniform(*HALF_LENGTH_MM, 2) * (1, -1)
    density, jitter_ms = rng.uniform(*condition.fibres_per_mm2), rng.uniform(*condition.jitter_us) / 1e3
    patches = round(condition.bare_share * width * thickness / (np.pi * np.mean(BARE_RADIUS_MM) ** 2))
    across, depth = disease.random((2, patches))
    bare = width * (across - 0.5) + 1j * (SKIN_MM + thickness * depth)
    radii, clump_mm = disease.uniform(*BARE_RADIUS_MM, patches), disease.uniform(*condition.clump_mm)
    return Outline(thickness, count, width, zone, tendons, density, jitter_ms, clump_mm, bare, radii)


def draw_units(
    condition: Condition, outline: Outline, highest_drive: float, rng: np.random.Generator
) -> list[MotorUnit]:
    """The units that `highest_drive` recruits, smallest first. More drive only adds to the list."""
    ranks = (np.arange(outline.units) + rng.random(outline.units)) / max(outline.units, 1)
    recruited = (rank for rank in ranks if _exponential(THRESHOLD_PERCENT, rank) <= highest_drive)
    return [draw_unit(condition, outline, rank, rng) for rank in recruited]


def draw_unit(condition: Condition, outline: Outline, rank: float, rng: np.random.Generator) -> MotorUnit:
    """`rank` runs from 0 for the first unit recruited to 1 for the last."""
    area = _exponential(condition.territory_mm2, rank) * rng.lognormal(0, 0.1) * condition.territory_gain
    radius, middle = np.sqrt(area / np.pi), outline.draw_place(rng)
    places = radius * _in_disc(max(_FEWEST_FIBRES, rng.poisson(outline.fibres_per_mm2 * area)), rng)
    late_ms = np.zeros(len(places), np.float32)
    if condition.clumps:
        places, late_ms = _clumped(len(places), radius, condition, outline.clump_mm, rng)
    places = middle + places
    bare = (abs(places[:, None] - outline.bare) < outline.bare_radii_mm).any(1)
    if (~bare).sum() >= _FEWEST_FIBRES:
        places, late_ms = places[~bare], late_ms[~bare]
    diameter = condition.fibre_diameter_mm * (0.95 + 0.35 * rank) * rng.lognormal(0, 0.06)
    diameters = diameter * rng.lognormal(0, condition.diameter_spread, len(places))
    fibres = _draw_fibres(places, diameters, condition, outline, rng)
    sprouts = draw_sprouts(condition, len(places), *rng.spawn(1))
    fibres.delay_ms[sprouts.fibres] += sprouts.delay_ms[sprouts.sprout_of]
    fibres.delay_ms[:] += late_ms
    threshold, jitter_ms = _exponential(THRESHOLD_PERCENT, rank), outline.jitter_ms * rng.lognormal(0, 0.15)
    return MotorUnit(threshold, middle.real, middle.imag, radius, jitter_ms, fibres, sprouts)


def draw_lone_fibre(
    condition: Condition, outline: Outline, blocked: bool, rng: np.random.Generator
) -> MotorUnit:
    """One that no axon reaches, beside the corridor. If `blocked`, its wave dies just short of the needle."""
    place = complex(rng.uniform(-LONE_FIBRE_MM, LONE_FIBRE_MM), outline.draw_place(rng).imag)
    diameter = condition.fibre_diameter_mm * rng.uniform(*LONE_DIAMETER, 1)
    fibres = _draw_fibres(np.array([place]), diameter, condition, outline, rng)
    if blocked:
        fibres.near_end_mm[:] = -rng.uniform(*BLOCKED_MM)
    return MotorUnit(np.inf, place.real, place.imag, 0.0, 0.0, fibres)


def _clumped(
    count: int, radius: float, condition: Condition, spread_mm: float, rng: np.random.Generator
) -> tuple[np.ndarray, Floats]:
    """Places about the territory's middle, and delays. A clump is a group of fibres adopted together."""
    middles = radius * _in_disc(max(2, rng.poisson(condition.clumps)), rng)
    clump = rng.integers(len(middles), size=count)
    places = middles[clump] + spread_mm * (rng.standard_normal(count) + 1j * rng.standard_normal(count))
    places *= np.minimum(radius / abs(places), 1)
    return places, rng.uniform(0, condition.clump_delay_ms, len(middles))[clump].astype(np.float32)


def _exponential(limits: tuple[float, float], rank: float) -> float:
    """Fuglevand's spread: many small units and few large ones."""
    return float(limits[0] * (limits[1] / limits[0]) ** rank)


def _in_disc(count: int, rng: np.random.Generator) -> np.ndarray:
    """Points of the unit disc, as across + i × depth."""
    return np.asarray(np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count)))


def _draw_fibres(
    places: np.ndarray,
    diameters: Floats,
    condition: Condition,
    outline: Outline,
    rng: np.random.Generator,
) -> Fibres:
    count, zone_mm, tendons_mm = len(places), outline.zone_mm, outline.tendons_mm
    # Each branch of the axon serves the fibres nearest to it, in its own patch of the end-plate zone.
    branches = rng.choice(places, rng.integers(2, 5))
    branch = abs(places[:, None] - branches).argmin(1)
    patches = zone_mm + END_PLATE_ZONE_MM * rng.uniform(-0.5, 0.5, len(branches))
    columns = (
        places.real,
        places.imag,
        patches[branch] + rng.normal(0, condition.end_plate_spread_mm, count),
        tendons_mm[0] + rng.normal(0, 2, count),
        tendons_mm[1] + rng.normal(0, 2, count),
        np.clip(condition.velocity_gain * VELOCITY_MM_PER_MS * np.sqrt(diameters / 0.05), 2.8, 6.0),
        rng.uniform(0.25, 0.35, count),
        np.pi * diameters**2 / 4,
    )
    return Fibres(*(np.asarray(column, np.float32) for column in columns))
