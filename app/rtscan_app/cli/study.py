import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan.errors import RtscanError
from rtscan_app.cli._progress import progress
from rtscan_app.cli._table import echo_table

if TYPE_CHECKING:
    from rtscan.evaluation.experiments import Job
    from rtscan.files.study_table import Row

_SHOWN = {
    "trains in": "train_accuracy_inside.mean",
    "trains out": "train_accuracy_outside.mean",
    "recovered": "recovered.mean",
    "whole": "core_whole.mean",
    "pure": "unit_pure.mean",
    "complete": "completeness.mean",
    "error": "error_total.median",
    "drift ms": "misalignment_ms.median",
    "false": "false_unit.mean",
}
_MOST_WINDOWS_WORKERS = 61


def command(
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The table, a .csv. An unfinished one is resumed.")
    ],
    thesis: Annotated[bool, typer.Option("--thesis", help="Rerun the thesis's experiments.")] = False,
    muscles: Annotated[int, typer.Option(min=1, max=10_000, help="How many simulated muscles.")] = 50,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Processes to use; one per core by default.")
    ] = None,
) -> None:
    """Run many scans into one tidy table."""
    if not thesis:
        raise RtscanError("No study was chosen: add --thesis to rerun the thesis's experiments.")
    # Each process takes one core; this must be said before numpy is loaded.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    from rtscan.evaluation.experiments import thesis_jobs
    from rtscan.evaluation.overview import pool_muscles
    from rtscan.files.study_table import StudyTable

    table = StudyTable(out)
    waiting = [job for job in thesis_jobs(muscles) if job.last_key not in table.rows]
    with progress("Running the thesis's experiments", len(waiting)) as advance:
        for rows in _run(waiting, min(jobs or os.cpu_count() or 1, len(waiting), _MOST_WINDOWS_WORKERS)):
            table.add(rows)
            advance()
    table.tidy()
    pooled = pool_muscles(row for row in table.rows.values() if row.muscle < muscles)
    echo_table(
        ("experiment", "prototypes", "variant", *_SHOWN),
        ((*names, *map(pooled[names].get, _SHOWN.values())) for names in sorted(pooled)),
        text_columns=3,
    )
    typer.echo(f"\nEvery figure of every muscle is in {out}.")


def _run(jobs: "list[Job]", processes: int) -> "Iterator[list[Row]]":
    """Each job's rows, as it finishes."""
    if processes <= 1:
        yield from (job.run() for job in jobs)
        return
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
    from multiprocessing import get_context

    # On Ctrl-C the workers end at once, and without a traceback each.
    pool = ProcessPoolExecutor(
        processes, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        for future in as_completed([pool.submit(job.run) for job in jobs]):
            yield future.result()
    except BrokenExecutor:
        raise RtscanError(
            "A worker process died, perhaps for lack of memory: run again with fewer --jobs to resume."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)
