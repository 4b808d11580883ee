import functools
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan.errors import RtscanError
from rtscan.files.options import ReadOptions
from rtscan_app.cli._criteria import with_criteria
from rtscan_app.cli._progress import progress
from rtscan_app.cli._reading import DetailChanges, with_details, with_reading

if TYPE_CHECKING:
    from rtscan.measures.pooling import Criteria
    from rtscan_app.study.run import Workers


@with_criteria
@with_details
@with_reading
def command(
    out: Annotated[Path, typer.Option("--out", "-o", help="The table, a .csv. Give it again to resume.")],
    folder: Annotated[
        Path | None, typer.Argument(metavar="FOLDER", help="Recordings; each subfolder is a group.")
    ] = None,
    groups: Annotated[
        Path | None,
        typer.Option(help="A table with the columns file and group; by default groups.csv in FOLDER."),
    ] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Study simulated muscles.")] = False,
    thesis: Annotated[bool, typer.Option("--thesis", help="Rerun the thesis's experiments.")] = False,
    muscles: Annotated[
        int | None, typer.Option(min=1, max=10**6, help="How many to simulate: 10, or 50 for the thesis.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**32, help="The first muscle's; 0 unless given.")
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", help="track, phc, ctu, fphc or fctu; several between commas."),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUES",
            help="A setting of the analysis, the measures or the muscle. Several values go between commas.",
        ),
    ] = None,
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Smooth units along depth to measure them.")
    ] = False,
    plot_format: Annotated[str, typer.Option(help="png, svg or pdf.")] = "png",
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes; one per core by default.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, which you must trust.")
    ] = None,
    keep: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Keep each recording's session here. A later run takes in their reviews."
        ),
    ] = None,
    *,
    reading: ReadOptions,
    details: DetailChanges,
    criteria: "Criteria",
) -> None:
    """Analyse many recordings or simulated muscles into one table, with plots by group."""
    if [folder is not None, simulate, thesis].count(True) != 1:
        raise RtscanError("A study is of one kind: give a folder of recordings, or --simulate, or --thesis.")
    from rtscan.files.study_journal import open_journal
    from rtscan.measures.pooling import Criteria
    from rtscan_app.cli import _study
    from rtscan_app.study.folder import folder_plan
    from rtscan_app.study.grid import SCAN, Grid
    from rtscan_app.study.plan import simulated_plan, thesis_plan
    from rtscan_app.study.run import run_plan

    told = {name: value for name, value in asdict(reading).items() if value is not None}
    described = dict.fromkeys(map(_flag_of, details), True)
    if folder:
        _refuse("a folder", muscles=muscles, seed=seed)
    elif simulate:
        others = {name: value for name, value in told.items() if name not in SCAN}
        _refuse("--simulate", groups=groups, keep=keep, **described, **others)
    else:
        limits = {name: True for name, limit in asdict(criteria).items() if limit != getattr(Criteria, name)}
        others = {"smooth": smooth, "method": methods, "set": changes, **told, **described, **limits}
        _refuse("--thesis", groups=groups, keep=keep, **others)
    outputs, workers = _study.Outputs(out, plot_format), _workers(jobs, scheduler)
    settings = [*(changes or ()), *(f"method={method}" for method in methods or ())]
    settings += [f"{name}={value}" for name, value in told.items() if simulate]
    grid = Grid(settings, simulated=simulate, smooth=smooth)
    seeds = range(seed or 0, (seed or 0) + (muscles or (50 if thesis else 10)))
    if folder:
        plan = folder_plan(folder, groups, grid, reading, progress, details, keep)
    else:
        plan = thesis_plan(seeds) if thesis else simulated_plan(grid, seeds)
    _study.say_some(plan.warnings, "")
    with open_journal(outputs.journal) as journal:
        try:
            cases, kept = run_plan(plan, journal, workers, progress, _study.say)
        except KeyboardInterrupt:
            _study.say("Interrupted. What is finished is kept: run the same command to resume.")
            raise typer.Exit(130) from None
        _study.conclude(outputs, plan, cases, kept, "recording" if folder else "muscle", criteria)


def _flag_of(detail: str) -> str:
    name = detail.partition(".")[0]
    own = {"polarity": "invert", "thresholds": "threshold"}
    return name if name in ("subject", "muscle", "side") else own.get(name, "detail")


def _refuse(kind: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None and value is not False:
            raise RtscanError(f"--{name.replace('_', '-')} does not apply to {kind}: leave it out.")


def _workers(jobs: int | None, scheduler: str | None) -> "Workers":
    from rtscan_app.cli._study import say
    from rtscan_app.study.cluster import check_scheduler, run_on_cluster
    from rtscan_app.study.local import cores, run_locally

    if scheduler is None:
        return functools.partial(run_locally, jobs or cores())
    _refuse("--scheduler", jobs=jobs)
    check_scheduler(scheduler)
    return functools.partial(run_on_cluster, scheduler, say)
