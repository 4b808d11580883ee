import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from rtscan.errors import RtscanError
from rtscan.simulation.settings import MuscleSettings, Preset
from rtscan_app.cli._progress import progress
from rtscan_app.plurals import counted

if TYPE_CHECKING:
    from rtscan.files.contents import Channel
    from rtscan.model import Scan
    from rtscan.simulation.truth import Truth

_STILL_SPACING_MM = 1.0


def command(
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="NAME", help="Writes NAME.scan.npz and NAME.truth.npz.")
    ],
    preset: Annotated[str, typer.Option(help=f"The muscle: {', '.join(get_args(Preset))}.")] = "healthy",
    contraction: Annotated[float, typer.Option(help="Percent of the maximum, from 0 to 30.")] = 3.0,
    seed: Annotated[int, typer.Option(help="Draws the anatomy, the firings and the noise.")] = 0,
    positions: Annotated[int, typer.Option(help="How many windows.")] = 200,
    step_um: Annotated[
        float, typer.Option(help="Withdrawal between windows; 0 holds the needle still.")
    ] = 50.0,
    window_ms: Annotated[float, typer.Option(help="Rest at each position.")] = 750.0,
    move_ms: Annotated[float, typer.Option(help="Time that a step takes.")] = 30.0,
    start_depth_mm: Annotated[
        float | None, typer.Option(help="12, or deeper if the scan would otherwise leave the muscle.")
    ] = None,
    fs: Annotated[float, typer.Option(help="Sampling rate in Hz.")] = 20_000.0,
    add: Annotated[
        str, typer.Option(metavar="CHANNELS", help="More channels, between commas: trigger, surface, force.")
    ] = "",
    trigger_depth_mm: Annotated[
        float | None, typer.Option(help="Of the trigger needle; by default, where most territories overlap.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an earlier simulation of this name.")
    ] = False,
    contacts: Annotated[int, typer.Option(help="Along the needle; each scans its share of the windows.")] = 1,
) -> None:
    """Simulate a scan, and write it with its truth."""
    from rtscan.files.containers import ENDINGS
    from rtscan.files.guards import check_output
    from rtscan.files.outputs import refuse_precious
    from rtscan.files.scans import write_scan
    from rtscan.files.truth import is_simulation, is_truth, write_truth
    from rtscan.simulation.anatomy import SKIN_MM
    from rtscan.simulation.scan import simulate_scan
    from rtscan.sites import MOST_CONTACTS, ONE_CONTACT, evenly_spaced

    added = {name.strip().lower() for name in add.split(",") if name.strip()}
    if trigger_depth_mm is not None:
        added.add("trigger")
    for unknown in sorted(added - {"trigger", "surface", "force"}):
        raise RtscanError(f"There is no channel {unknown!r} to add: choose from trigger, surface, force.")
    if contacts != 1 and (added or not 1 < contacts <= MOST_CONTACTS):
        raise RtscanError(f"Give --contacts a number from 1 to {MOST_CONTACTS}, and --add only with 1.")
    positions = math.ceil(positions / contacts)
    stretch_mm = positions * step_um / 1e3 if step_um or contacts == 1 else _STILL_SPACING_MM
    if out.is_dir():
        raise RtscanError(f"{out} is a folder: add a name for the files, as in {out / 'muscle'}.")
    name, ending = (out.stem, out.suffix) if out.suffix.lower() in ENDINGS else (out.name, ".npz")
    scan_path, truth_path = (
        out.with_name(f"{name.removesuffix('.scan')}.{kind}{ending}") for kind in ("scan", "truth")
    )
    check_output(scan_path)
    if scan_path.exists() and not force:
        raise RtscanError(f"{scan_path} exists: choose another name, or replace a simulation with --force.")
    refuse_precious(scan_path, is_simulation)
    refuse_precious(truth_path, is_truth)
    if start_depth_mm is None:
        start_depth_mm = max(MuscleSettings().start_depth_mm, SKIN_MM + contacts * stretch_mm)
    muscle = MuscleSettings(
        preset=preset,  # type: ignore[arg-type]  # checked by the simulator
        contraction_percent=contraction,
        seed=seed,
        start_depth_mm=start_depth_mm,
    )
    with progress("Simulating", contacts * positions) as advance:
        scan, truth = simulate_scan(
            muscle,
            fs=fs,
            positions=positions,
            step_um=step_um,
            window_ms=window_ms,
            move_ms=move_ms,
            on_position=advance,
            contact_mm=evenly_spaced(contacts, stretch_mm) if stretch_mm > 0 else ONE_CONTACT,
        )
    others = _others(added, muscle, scan, truth, trigger_depth_mm)
    write_scan(scan_path, scan, others, is_simulation)  # first, while the earlier truth still vouches for it
    write_truth(truth_path, truth, scan)
    typer.echo(
        f"{counted(len(truth.mups), 'active unit')}; the needle enters {truth.inside.any(1).sum()} of their "
        f"territories. Wrote {scan_path} and {truth_path}."
    )


def _others(
    added: set[str], muscle: MuscleSettings, scan: "Scan", truth: "Truth", trigger_depth_mm: float | None
) -> "list[Channel]":
    from rtscan.files.contents import Channel
    from rtscan.simulation import electrodes

    channels = []
    if "trigger" in added:
        trigger = electrodes.trigger_needle(muscle, scan, truth, trigger_depth_mm)
        channels.append(Channel.of(trigger, "trigger", "mV", scan.fs))
    if "surface" in added:
        for number, samples in enumerate(electrodes.surface_row(muscle, scan, truth).samples, 1):
            channels.append(Channel.of(samples, f"surface_{number}", "mV", electrodes.SLOW_FS))
    if "force" in added:
        samples = electrodes.force(muscle, scan, truth).samples[0]
        channels.append(Channel.of(samples, "force", "N", electrodes.SLOW_FS))
    return channels
