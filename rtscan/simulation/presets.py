"""What sets the simulated conditions apart. A pair is a range from which each muscle draws its value."""

from dataclasses import dataclass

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


CONDITIONS: dict[Preset, Condition] = {
    "healthy": Condition(),
    "neurogenic": Condition(
        surviving_units=(0.35, 0.5),
        fibres_per_mm2=(15.0, 21.0),
        diameter_spread=0.08,
        jitter_us=(45.0, 75.0),
        drive_gain=2.5,
    ),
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
}
