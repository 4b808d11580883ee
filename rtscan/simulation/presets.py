"""What sets the simulated conditions apart. A pair is a range from which each muscle draws its value."""

from dataclasses import dataclass, replace
from typing import Any

from rtscan.simulation.settings import Preset

Range = tuple[float, float]


@dataclass(frozen=True)
class Condition:
    surviving_units: Range = (1.0, 1.0)
    fibres_per_mm2: Range = (9.0, 11.0)
    """Of one unit, within its territory."""
    fibre_diameter_mm: float = 0.05
    diameter_spread: float = 0.06
    """Coefficient of variation between the fibres of a unit."""
    jitter_us: Range = (15.0, 28.0)
    """Standard deviation of each fibre's delay from one firing to the next."""
    drive_gain: float = 1.0
    """A weakened muscle needs more drive for the same force."""
    force_waver: float = 0.0
    """Coefficient of variation of the drive over seconds."""
    noise_uv: Range = (8.5, 12.5)
    """White noise, as the RMS that it has in a band of 10 kHz."""
    wander_uv: Range = (15.0, 25.0)
    hum_uv: Range = (0.0, 0.0)
    """Amplitude of the fundamental."""
    motor_mv: Range = (0.0, 0.0)
    width_mm: Range = (6.5, 9.0)
    least_thickness_mm: float = 0.0
    """A scan that starts less deep crosses only the upper part of the muscle."""
    units_per_mm: Range = (10.5, 13.5)
    """Per millimetre of the muscle's thickness."""
    territory_mm2: Range = (2.0, 25.0)
    """Of the first unit recruited and of the last."""
    territory_gain: float = 1.0
    """On the area of every territory."""
    end_plate_spread_mm: float = 0.5
    """Standard deviation within one patch of end-plates."""
    core_gain: float = 1.0
    """On the size of a concentric needle's core: a smaller one sees sharper spikes, that change faster."""
    velocity_gain: float = 1.0
    """On the speed that a fibre's diameter gives it."""
    drag_mm: float = 0.0
    """The tissue lets go of the needle after a distance drawn anew each time, from 0 to this."""
    drag_share: float = 0.8
    """How much of each step the tissue follows until then."""
    sway_mm: float = 0.0
    """Standard deviation, both along the needle and across it."""
    episode_every_s: float = 78.0
    """Each such period holds one rest and one cough."""
    rest_s: Range = (0.0, 0.0)
    """Drawn for each rest."""
    cough_gain: float = 1.0
    burst_gain: float = 1.0
    """On the drive, at the top of the highest burst of effort."""
    burst_every_s: float = 6.0
    lowest_rate_hz: float = 8.0
    interval_spread: float = 0.15
    """Coefficient of variation of a unit's intervals."""
    unsteady_units: float = 0.0
    """The share of units that are slow and irregular, intermittent, or briefly recruited."""
    synchrony: float = 0.0
    """The share of firings that an input common to all units sets off."""
    doublets: float = 0.0
    """The share of firings that a second one follows at once."""
    late_fibres: float = 0.0
    """The share of fibres that have a sprout each."""
    linked_units: float = 0.0
    """The share of units with a linked potential: many fibres on one very slow sprout."""
    sprout_jitter_us: float = 120.0
    blocking: float = 0.0
    """Each sprout fails in a share of firings drawn from 0 to this."""
    clumps: float = 0.0
    """How many clumps a unit's fibres lie in, on average; with none they are spread evenly."""
    clump_mm: Range = (0.2, 0.5)
    """The standard deviation of a fibre's place about its clump's middle."""
    clump_delay_ms: float = 3.0
    """Each clump comes late by a time drawn from 0 to this."""
    bare_share: float = 0.0
    """The share of the cross-section that lies in patches without fibres."""
    fibrillations_per_mm: float = 0.0
    fasciculations_per_mm: float = 0.0
    """These two count the sources along the corridor."""
    stimulus_mv: Range = (0.0, 0.0)
    heart_mv: Range = (0.0, 0.0)
    monopolar: bool = False
    band_hz: Range = (0.0, 0.0)
    """The corners of the amplifier's filters; 0 for none."""


_LIVING = Condition(
    drag_mm=0.2,
    sway_mm=0.05,
    episode_every_s=156.0,
    rest_s=(2.0, 6.0),
    cough_gain=3.0,
    lowest_rate_hz=7.0,
    interval_spread=0.22,
    synchrony=0.15,
    force_waver=0.2,
    hum_uv=(30.0, 80.0),
    motor_mv=(0.3, 3.0),
    band_hz=(20.0, 5000.0),
)
REAL_SIZE: dict[str, Any] = {
    "least_thickness_mm": 20.0,
    "width_mm": (13.0, 17.0),
    "units_per_mm": (13.5, 16.5),
    "territory_mm2": (15.0, 80.0),
    "fibres_per_mm2": (2.6, 3.4),
}
"""A biceps: wide, sparse territories, many of which lie under the needle at once."""
_DENSE: dict[str, Any] = {
    "surviving_units": (0.35, 0.5),
    "fibres_per_mm2": (15.0, 21.0),
    "diameter_spread": 0.08,
    "jitter_us": (45.0, 75.0),
    "drive_gain": 2.5,
}
_SPROUTING: dict[str, Any] = {"late_fibres": 0.2, "blocking": 0.3, "doublets": 0.04}

CONDITIONS: dict[Preset, Condition] = {
    "healthy": Condition(),
    "neurogenic": Condition(**_DENSE),
    "myopathic": Condition(
        fibres_per_mm2=(4.5, 6.5),
        fibre_diameter_mm=0.047,
        diameter_spread=0.16,
        jitter_us=(20.0, 35.0),
        drive_gain=1.35,
    ),
    "clinic": Condition(
        force_waver=0.3,
        noise_uv=(12.0, 18.0),
        wander_uv=(45.0, 75.0),
        hum_uv=(50.0, 110.0),
        motor_mv=(0.5, 5.0),
    ),
    "drag": Condition(drag_mm=0.3),
    "sway": Condition(sway_mm=0.1),
    "rests": Condition(rest_s=(2.0, 6.0), cough_gain=3.0),
    "als": Condition(**_DENSE, **_SPROUTING),
    "living": _LIVING,
    # Few, wide and sparse units, nearly all in the needle's way: small potentials that change quickly.
    "monopolar": Condition(
        monopolar=True,
        surviving_units=(0.28, 0.36),
        width_mm=(2.5, 3.5),
        territory_gain=4.0,
        fibres_per_mm2=(3.0, 4.5),
        fibre_diameter_mm=0.029,
        velocity_gain=1.45,
        diameter_spread=0.2,
        drive_gain=1.5,
        interval_spread=0.17,
        wander_uv=(0.0, 5.0),
    ),
    "irregular": Condition(
        surviving_units=(0.5, 0.9),
        fibres_per_mm2=(9.0, 18.0),
        territory_gain=1.5,
        diameter_spread=0.1,
        jitter_us=(20.0, 60.0),
        force_waver=0.15,
        burst_gain=2.0,
        lowest_rate_hz=6.0,
        interval_spread=0.25,
        unsteady_units=0.6,
        doublets=0.01,
        late_fibres=0.08,
        linked_units=0.4,
        blocking=0.2,
        band_hz=(5.0, 8000.0),
    ),
    "arm": replace(_LIVING, **REAL_SIZE),
    "patient": replace(
        replace(_LIVING, **_DENSE, **_SPROUTING),
        drive_gain=1.3,
        width_mm=(5.5, 7.5),
        territory_gain=1.7,
        clumps=7.0,
        bare_share=0.1,
        fibrillations_per_mm=0.8,
        fasciculations_per_mm=0.1,
    ),
}
"""All presets but `random` and `anything`, which are drawn for each seed."""
