"""Writes a session's result or signal in the format that the name's ending asks for."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtscan.details import changed
from rtscan.errors import RtscanError
from rtscan.exports import tables
from rtscan.files.containers import ENDINGS
from rtscan.files.guards import check_input, check_output, warn
from rtscan.files.outputs import refuse_precious
from rtscan.files.overwriting import is_result
from rtscan.files.recording import Recording
from rtscan.files.results import is_bare_result, is_simulated_result, write_result
from rtscan.files.scans import open_recording, write_scan
from rtscan.files.writers import signals, wfdb_record
from rtscan.files.writers.csv_table import write_csv
from rtscan.files.writers.eaf import write_eaf
from rtscan.measures import as_measured, polarity_warning
from rtscan.model import Result
from rtscan.results import read_result

RESULT_ENDINGS = (*ENDINGS, ".csv", ".eaf")
SIGNAL_ENDINGS = (".edf", ".bdf", ".hea")


def check_target(source: Path, out: Path, endings: tuple[str, ...]) -> None:
    """Call before long work."""
    check_input(source)
    check_output(out, endings)
    if out.exists() and out.samefile(source):
        raise RtscanError(f"{out} is the input, which is never overwritten: choose another name.")
    for ending in wfdb_record.ENDINGS if out.suffix.lower() == ".hea" else (out.suffix,):
        refuse_precious(out.with_suffix(ending), is_bare_result if ending.lower() in ENDINGS else is_result)


def export_result(
    source: Path,
    out: Path,
    table: str = "measures",
    automatic: bool = False,
    details: Mapping[str, Any] | None = None,
) -> None:
    """`details` corrects what was scanned, in the export alone."""
    result = read_result(source, automatic=automatic)
    result = replace(result, details=changed(result.details, details or {}))
    annotated = source.suffix.lower() not in ENDINGS and out.suffix.lower() == ".csv"
    recording = open_recording(source) if annotated else None
    write_findings(out, result, source.name, recording, table, simulated=is_simulated_result(source))
    warn_if_inverted(result, source.name)


def write_findings(
    out: Path,
    result: Result,
    name: str,
    recording: Recording | None,
    table: str = "measures",
    *,
    simulated: bool = False,
) -> None:
    """`name` is the recording's in a table, which takes its notes from `recording`."""
    simulated = simulated or bool(recording and recording.simulated)
    if simulated and out.suffix.lower() not in ENDINGS:
        warn("The EMG of %s is simulated, not a subject's, and %s has no place to say so.", name, out)
    if out.suffix.lower() == ".eaf":
        write_eaf(out, result)
    elif out.suffix.lower() == ".csv":
        notes = (
            tables.placed(recording.notes, recording.window_starts_s())
            if recording and recording.notes
            else []
        )
        rows = tables.TABLES[table](name, as_measured(result), notes)
        write_csv(out, *tables.with_detail_columns(rows, result.details))
    else:
        write_result(out, result, simulated=simulated)


def warn_if_inverted(result: Result, name: str) -> None:
    if text := polarity_warning(result):
        warn("%s: %s", name, text)


def export_signal(recording: Recording, out: Path) -> None:
    if out.suffix.lower() in ENDINGS:
        write_scan(
            out, recording.scan(), signals.beside_the_contacts(recording), simulated=recording.simulated
        )
    elif out.suffix.lower() == ".hea":
        wfdb_record.write_wfdb(out, recording)
    else:
        from rtscan.files.writers.edf import write_edf

        write_edf(out, recording)
    # Only lost samples can show a break in these formats, and parts that lie end to end leave none.
    own = recording.channels[recording.needle or 0]
    if (recording.pauses_s or recording.sweep_s) and np.isfinite(own.samples()).all():
        warn(
            "%s keeps the windows of %s, but cannot say that it was recorded in parts: "
            "export to EMG-BIDS from the original.",
            *(out, recording.path),
        )
