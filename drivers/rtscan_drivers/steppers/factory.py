"""From a `[stepper]` table to its driver."""

from rtscan_drivers.steppers.grbl import Grbl
from rtscan_drivers.steppers.settings import GrblSettings, StillSettings, ZaberSettings
from rtscan_drivers.steppers.stepper import Stepper
from rtscan_drivers.steppers.still import StillNeedle
from rtscan_drivers.steppers.zaber import Zaber


def make_motor(settings: ZaberSettings | GrblSettings, speed: float = 1.0) -> Stepper:
    controller = Zaber(settings) if isinstance(settings, ZaberSettings) else Grbl(settings)
    return Stepper(controller, settings, speed)


def make_stepper(
    settings: ZaberSettings | GrblSettings | StillSettings, speed: float = 1.0
) -> Stepper | StillNeedle:
    """Nothing is opened until `connect`."""
    return StillNeedle() if isinstance(settings, StillSettings) else make_motor(settings, speed)
