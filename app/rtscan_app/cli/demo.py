import datetime
import math
from pathlib import Path
from typing import Annotated, get_args

import typer

from rtscan.errors import RtscanError
from rtscan.simulation.settings import MuscleSettings, Preset
from rtscan_app.cli._analysis import Method
from rtscan_app.cli._live import NoBrowser, Out, Port, check_range, described_rig, session_path
from rtscan_app.cli._reading import DetailChanges, with_details

_MAX_POSITIONS, _MAX_CONTACTS = 2000, 16
_MARGIN_MM = 2.0
"""Between the last position and the muscle's surface."""


@with_details
def command(
    speed: Annotated[float, typer.Option(help="How many times faster than life.")] = 1.0,
    positions: Annotated[
        int, typer.Option(help="How many depths, 50 µm apart, of all contacts together.")
    ] = 200,
    seed: Annotated[int, typer.Option(help="Picks the muscle.")] = 0,
    method: Method = None,
    out: Out = None,
    no_browser: NoBrowser = False,
    port: Port = 0,
    leave: Annotated[bool, typer.Option("--exit", help="Quit at the scan's end.")] = False,
    preset: Annotated[str, typer.Option(help=f"The muscle: {', '.join(get_args(Preset))}.")] = "healthy",
    contraction: Annotated[float, typer.Option(help="Percent of the maximum, from 0 to 30.")] = 3.0,
    visit: Annotated[
        bool,
        typer.Option("--visit", help="Rehearse a visit, in which --out is a folder and you press Start."),
    ] = False,
    contacts: Annotated[int, typer.Option(help="Along the needle; each scans its share of the depths.")] = 1,
    *,
    details: DetailChanges,
) -> None:
    """Run a whole scan on a simulated muscle and an emulated stepper."""
    from rtscan.analysis import check_method
    from rtscan.settings import AnalysisSettings, changed
    from rtscan.sites import evenly_spaced
    from rtscan_app.cli._running import run_in_terminal
    from rtscan_app.cli._visiting import conduct_visit
    from rtscan_drivers.amplifiers.settings import SimulatorSettings
    from rtscan_drivers.emulators.zaber import ZaberEmulator
    from rtscan_nodes.plan import LivePlan
    from rtscan_nodes.rig import Rig, ScanSettings
    from rtscan_nodes.supervisor import Supervisor

    if visit and leave:
        raise RtscanError("A visit ends when the operator ends it; leave --exit out.")
    check_range("--speed", speed, 0.1, 1000)
    check_range("--positions", positions, 1, _MAX_POSITIONS)
    check_range("--seed", seed, 0, 2**32)
    check_range("--contacts", contacts, 1, _MAX_CONTACTS)
    analysis = changed(AnalysisSettings(), {"method": method} if method else {})
    check_method(analysis, contacts)
    positions = math.ceil(positions / contacts)
    travel_mm = positions * ScanSettings().step_um / 1000
    depth_mm = max(MuscleSettings().start_depth_mm, contacts * travel_mm + _MARGIN_MM)
    contact_mm = evenly_spaced(contacts, travel_mm) if contacts > 1 else ()
    muscle = MuscleSettings(
        preset=preset,  # type: ignore[arg-type]  # checked below
        contraction_percent=contraction,
        seed=seed,
        start_depth_mm=depth_mm,
    )
    muscle.check()
    with ZaberEmulator(speed=speed) as motor:
        needle_port = None if visit else motor.needle_port  # in a visit the needle is inserted anew
        rig = Rig(
            amplifier=SimulatorSettings(
                speed=speed, muscle=muscle, needle_port=needle_port, silence_s=5, contact_mm=contact_mm
            ),
            stepper=motor.settings(max_travel_mm=travel_mm, reply_timeout_s=5, allow_inward=visit),
            scan=ScanSettings(positions=positions, start_depth_mm=depth_mm),
            analysis=analysis,
        )
        if visit:
            folder = out or Path(f"demo-visit-{datetime.datetime.now():%Y%m%d-%H%M%S}")
            conduct_visit(rig, details, folder, None, "demo", no_browser=no_browser, port=port)
            return
        plan = LivePlan(rig=described_rig(rig, details), mode="demo", autostart=True)
        run = Supervisor(plan, session_path(out, "demo"))
        run_in_terminal(run, no_browser=no_browser, port=port, leave=leave)
