"""The pieces of a study. Each is plain data, and gives the same values in any process or machine."""

import functools
import hashlib
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import msgspec

import rtscan
from rtscan import analysis, details
from rtscan.errors import RtscanError
from rtscan.evaluation.against_truth import evaluate
from rtscan.evaluation.experiments import Trial, run_trials
from rtscan.files import open_recording
from rtscan.files.bids import stored_units
from rtscan.files.embedded import published
from rtscan.files.options import ReadOptions
from rtscan.files.scans import SESSION
from rtscan.files.session import Session
from rtscan.files.study_table import Value
from rtscan.files.truth import read_truth, truth_beside
from rtscan.interface import settings_for
from rtscan.model import Result
from rtscan.results import is_final, read_result
from rtscan.settings import AnalysisSettings, changed
from rtscan.simulation.scan import simulate_scan
from rtscan.simulation.settings import MuscleSettings
from rtscan_app.study.described import DETAILS
from rtscan_app.study.keeping import keep
from rtscan_app.study.methods import how_it_was_done
from rtscan_app.study.values import Measuring, figure_values, result_values, warn

Values = list[list[Value]]
"""For each case of a job."""


class _Job(msgspec.Struct, frozen=True, tag=True):
    def key(self) -> str:
        return hashlib.sha256(code_digest().encode() + msgspec.json.encode(self, order="sorted")).hexdigest()


class RecordingJob(_Job, frozen=True):
    """Names are bytes, since a file system can hold names that are no valid text."""

    folder: bytes
    files: tuple[tuple[bytes, str], ...]
    """The recording and then every file that it depends on, each with the digest of its content."""
    reading: ReadOptions
    changes: dict[str, Any]
    measuring: Measuring
    kept: tuple[bytes, str] | None = None
    """Where its session is kept, and what tells one state of that from another."""

    def key(self) -> str:
        """A folder may be moved or copied without its work being done again."""
        return _Job.key(msgspec.structs.replace(self, folder=b""))

    def run(self) -> Values:
        paths = [Path(os.fsdecode(self.folder), os.fsdecode(name)) for name, _ in self.files]
        for path, (_, digest) in zip(paths, self.files, strict=True):
            if file_digest(path) != digest:
                raise RtscanError(
                    f"{path} changed while the study ran, or is another file on a worker: run it again."
                )
        path = paths[0]
        session = path.suffix.lower() == SESSION
        analysed = session or stored_units(path) is not None
        reading = {} if analysed else asdict(self.reading)
        recording = open_recording(path, details=self.measuring.details, **reading)
        settings = settings_for(recording, self.changes)
        if not (is_final(path) or _reviewed(path)):
            warn(
                "%s is analysed afresh, since it has no final result: `rtscan analyze` on it stores one.",
                path,
            )
        elif analysed and not self.changes:
            if settings != AnalysisSettings():
                warn(
                    "%s holds a result of settings other than the defaults: --method analyses it afresh.",
                    path,
                )
            return [self._values(read_result(path), settings, path)]
        if analysed and _reviewed(path):
            warn("%s is analysed afresh, without its review: give no analysis setting to keep it.", path)
        scan = recording.scan()
        if self.kept:
            keep(kept := Path(os.fsdecode(self.kept[0])), recording, scan, settings)
            values, result = (
                self._values(read_result(kept), settings, path),
                read_result(kept, automatic=True, averages=False),
            )
        else:
            result = analysis.analyze_scan(scan, settings)
            values = self._values(result, settings, path)
        if (truth := truth_beside(path)) and truth in paths:
            try:
                values += figure_values(evaluate(scan, read_truth(truth), result))
            except RtscanError as error:
                warn("%s has no figures of merit. %s", path, error)
        return [values]

    def _values(self, result: Result, settings: AnalysisSettings, path: Path) -> list[Value]:
        described = Value(None, DETAILS, note=details.encode(published(result.details)))
        return [
            described,
            _how(result, settings, self.measuring),
            *result_values(result, self.measuring, path),
        ]


class MuscleJob(_Job, frozen=True):
    muscle: MuscleSettings
    scan: dict[str, Any]
    """Keywords of `simulate_scan`."""
    changes: dict[str, Any]
    measuring: Measuring

    def run(self) -> Values:
        scan, truth = simulate_scan(self.muscle, **self.scan)
        settings = changed(AnalysisSettings(), self.changes)
        result = analysis.analyze_scan(scan, settings)
        values = [_how(result, settings, self.measuring), *result_values(result, self.measuring)]
        return [values + figure_values(evaluate(scan, truth, result))]


class ThesisJob(_Job, frozen=True):
    seed: int
    trials: tuple[Trial, ...]

    def run(self) -> Values:
        return [figure_values(figures) for figures in run_trials(self.seed, self.trials)]


class WarmUp(_Job, frozen=True):
    """Compiles the kernels into their cache, where the other workers of a machine then find them."""

    settings: tuple[AnalysisSettings, ...]

    def run(self) -> Values:
        scan, truth = simulate_scan(MuscleSettings(seed=4), fs=10_000, positions=12, step_um=200)
        for settings in self.settings:
            analysis.warm_up(scan.fs, settings)
            result = analysis.analyze_scan(scan, settings)
            result_values(result, Measuring())
            evaluate(scan, truth, result)
        return []


Job = RecordingJob | MuscleJob | ThesisJob | WarmUp


def _how(result: Result, settings: AnalysisSettings, how: Measuring) -> Value:
    return how_it_was_done(
        settings, details.changed(result.details, how.details), how.smooth, len(result.rejected)
    )


def _reviewed(path: Path) -> bool:
    if path.suffix.lower() != SESSION:
        return bool(read_result(path).edits)
    with Session(path) as opened:
        return bool(opened.edits())


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise RtscanError(
            f"{path} cannot be read ({error.strerror}): let every worker read it, at the same path."
        ) from None


@functools.cache
def code_digest() -> str:
    """Of the code behind the values, for two installations from git can differ and share a version."""
    digest = hashlib.sha256()
    for package in (Path(rtscan.__file__).parent, Path(__file__).parent):
        for file in sorted(package.rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
