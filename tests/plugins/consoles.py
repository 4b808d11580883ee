"""Real runs with their consoles, for the tests and the benchmark of the page."""

import contextlib
from pathlib import Path
from types import SimpleNamespace

from rtscan.settings import AnalysisSettings
from rtscan.simulation.settings import MuscleSettings
from rtscan_app.console.process import Console
from rtscan_app.web.launch import link
from rtscan_drivers.amplifiers.settings import SimulatorSettings
from rtscan_drivers.emulators.zaber import ZaberEmulator
from rtscan_nodes.plan import LivePlan, replay_plan
from rtscan_nodes.rig import Rig, ScanSettings
from rtscan_nodes.supervisor import Supervisor

_DEFAULTS = AnalysisSettings()


@contextlib.contextmanager
def _served(run, motor=None):
    with run, Console(run.address, run.secret, None, 0, False) as console:
        control, view_only = link(console.port, run.secret), link(console.port)
        yield SimpleNamespace(run=run, console=console, motor=motor, link=control, view_only=view_only)


@contextlib.contextmanager
def live(path, positions, speed, analysis=_DEFAULTS, mishaps=(), **muscle):
    """The demo's rig, waiting for the operator, with its emulated motor at hand."""
    muscle = MuscleSettings(start_depth_mm=max(12.0, positions * 0.05 + 2), **muscle)
    with ZaberEmulator(speed=speed) as motor:
        rig = Rig(
            amplifier=SimulatorSettings(
                speed=speed, muscle=muscle, needle_port=motor.needle_port, silence_s=10, mishaps=mishaps
            ),
            stepper=motor.settings(max_travel_mm=100, reply_timeout_s=5),
            scan=ScanSettings(positions=positions, start_depth_mm=muscle.start_depth_mm),
            analysis=analysis,
        )
        with _served(Supervisor(LivePlan(rig=rig, mode="demo"), path), motor) as served:
            yield served


def replayed(name, scan, speed, analysis=_DEFAULTS):
    return _served(Supervisor(replay_plan(Path(name), scan, analysis, speed), None, scan.emg))
