"""The two reports of `rtscan evaluate`: each is built as what `--json` prints, and shown from that."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import typer

from rtscan.analysis import analyze_scan
from rtscan.errors import RtscanError
from rtscan.evaluation import unannotated
from rtscan.evaluation.against_truth import evaluate, evaluate_ceiling
from rtscan.evaluation.annotation import Agreement, compare_trains, mean_accuracy
from rtscan.evaluation.figures import Figures, headline, pool, summarise
from rtscan.files.annotations import read_firings
from rtscan.files.scans import SESSION
from rtscan.files.truth import read_truth
from rtscan.model import UNCALIBRATED, Result, Scan
from rtscan.results import read_result
from rtscan.settings import AnalysisSettings
from rtscan_app.cli._progress import progress
from rtscan_app.cli._table import echo_table

Report = dict[str, Any]
_CURVES = {"result": "Result", "gold": "Gold standard", "ideal": "Ideal prototypes"}


@dataclass(frozen=True)
class Inputs:
    open: Callable[[Path], tuple[Scan, AnalysisSettings]]
    results: dict[int, Path]
    reanalyse: bool

    def analysed(self, index: int, path: Path) -> tuple[Scan, AnalysisSettings, Result]:
        """The result is the one named, or the automatic one of a session, or a fresh one."""
        scan, settings = self.open(path)
        stored = path if path.suffix.lower() == SESSION and not self.reanalyse else None
        source = self.results.get(index, stored)
        if source is None:
            return scan, settings, analyze_scan(scan, settings)
        result = read_result(source, automatic=source == stored)
        windows = len(scan.depth_mm) * len(scan.contact_mm)
        if len(result.depth_mm) != windows or abs(result.fs / scan.fs - 1) > 1e-6:
            raise RtscanError(
                f"The result in {source} has {len(result.depth_mm)} windows at {result.fs:g} Hz, "
                f"and {path} has {windows} at {scan.fs:g} Hz: give this recording's result "
                "and its --window-ms, or analyse afresh with --method."
            )
        return scan, settings, result


def against_truth(
    inputs: Inputs, scans: list[Path], truths: list[Path], ceilings: bool, plot: Path | None
) -> Report:
    parts: dict[str, list[Figures]] = {"result": []}
    with progress("Evaluating", len(scans)) as advance:
        for index, (path, truth_path) in enumerate(zip(scans, truths, strict=True)):
            truth = read_truth(truth_path)
            scan, settings, result = inputs.analysed(index, path)
            parts["result"].append(evaluate(scan, truth, result))
            for kind in ("gold", "ideal") if ceilings else ():
                parts.setdefault(kind, []).append(evaluate_ceiling(scan, truth, kind, settings))
            advance()
    pooled = {name: pool(figures) for name, figures in parts.items()}
    if plot:
        from rtscan.plotting.merit import plot_cumulative

        plot_cumulative({_CURVES[name]: figures for name, figures in pooled.items()}, plot)
    reports = {
        name: headline(figures)
        | {"figures": {key: summarise(values)._asdict() for key, values in figures.items()}}
        for name, figures in pooled.items()
    }
    return reports.pop("result") | ({"ceilings": reports} if reports else {})


def show_figures(report: Report) -> None:
    columns = {"result": report} | report.get("ceilings", {})
    names = [name for name in report if name not in ("figures", "ceilings")]
    echo_table(("", *columns), ((name, *(column[name] for column in columns.values())) for name in names))
    typer.echo()
    rows = [
        (
            name,
            *summary.values(),
            *(c["figures"].get(name, {}).get("mean") for c in list(columns.values())[1:]),
        )
        for name, summary in report["figures"].items()
    ]
    echo_table(
        ("figure", "count", "mean", "median", "at 1", *(f"{name} mean" for name in list(columns)[1:])), rows
    )


def of_record(
    inputs: Inputs,
    path: Path,
    annotation: Path | None,
    channel: int | None,
    largest: int | None,
    add: Path | None,
) -> Report:
    trains = read_firings(annotation, channel) if annotation else None
    with progress(f"Evaluating {path.name}", 2 if add else 1) as advance:
        scan, settings, result = inputs.analysed(0, path)
        report: Report = {
            "amplitude_unit": scan.amplitude_unit,
            "residual_energy": unannotated.residual_energy(scan, result),
            "residual_energy_wide_band": unannotated.residual_energy(
                scan, result, unannotated.WIDE_BAND_FROM_HZ
            ),
            "units": [asdict(unannotated.interval_regularity(scan, unit)) for unit in result.units],
        }
        if trains:
            report["annotation"] = _agreement(compare_trains(scan, trains, result), largest)
        advance()
        if add:
            both = unannotated.add_records(
                scan, inputs.open(add)[0], lambda record: analyze_scan(record, settings)
            )
            report["first_in_sum"], report["second_in_sum"] = map(_agreement, both)
    return report


def _agreement(agreements: list[Agreement], largest: int | None = None) -> Report:
    return {
        "mean_accuracy": mean_accuracy(agreements, largest),
        "averaged_units": len(agreements[:largest]),
        "units": [asdict(agreement) for agreement in agreements],
    }


def show_record(report: Report) -> None:
    _show_units(unannotated.Regularity, report["units"])
    typer.echo(
        f"Residual energy {report['residual_energy']:.3f} above {unannotated.SPIKE_BAND_FROM_HZ:g} Hz, "
        f"{report['residual_energy_wide_band']:.3f} above {unannotated.WIDE_BAND_FROM_HZ:g} Hz."
    )
    if report["amplitude_unit"] == UNCALIBRATED:
        typer.echo("The signal is uncalibrated, so amplitude_mv is in a.u.")
    titles = {
        "annotation": "The annotated units, in the result",
        "first_in_sum": "The first record's units, in the sum",
        "second_in_sum": "The second record's units, in the sum",
    }
    for name, title in titles.items():
        if part := report.get(name):
            typer.echo(f"\n{title}:")
            _show_units(Agreement, part["units"])
            if part["units"]:
                typer.echo(
                    f"Mean accuracy {part['mean_accuracy']:.3f} over the {part['averaged_units']} largest."
                )


def _show_units(kind: type, units: list[Report]) -> None:
    if units:
        echo_table([field.name for field in fields(kind)], (list(unit.values()) for unit in units))
    else:
        typer.echo("No units.")
