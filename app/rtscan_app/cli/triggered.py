import re
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtscan.errors import RtscanError
from rtscan.files.options import ReadOptions
from rtscan_app.cli import _measures as shared
from rtscan_app.cli._edits import Automatic
from rtscan_app.cli._progress import progress
from rtscan_app.cli._reading import with_reading
from rtscan_app.cli._table import echo_table

if TYPE_CHECKING:
    from rtscan.files.contents import Channel
    from rtscan.files.recording import Recording
    from rtscan.measures.triggered import TriggeredAverage
    from rtscan.model import Result

_POTENTIAL_MS, _TWITCH_MS = 35.0, 300.0


@with_reading
def command(
    path: Annotated[Path, typer.Argument(metavar="INPUT", help="A session or recording with more channels.")],
    channels: Annotated[
        str,
        typer.Option(help="Names, indices or ranges between commas; surface takes surface 1, surface 2..."),
    ],
    result_path: Annotated[
        Path | None, typer.Option("--result", help="The firings; else a session's own, or found now.")
    ] = None,
    differential: Annotated[
        bool, typer.Option("--differential", help="Each channel minus the next.")
    ] = False,
    before_ms: Annotated[float, typer.Option(help="Start of a sweep, before the firing.")] = 25.0,
    after_ms: Annotated[float | None, typer.Option(help="Its end: 35 for voltages, else 300.")] = None,
    method: shared.AverageMethod = "mean",
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Write the averages to a new .npz or .mat.")
    ] = None,
    as_json: shared.AsJson = False,
    automatic: Automatic = False,
    plot: shared.Plot = None,
    *,
    reading: ReadOptions,
) -> None:
    """Average other channels, such as a surface grid or force, on each unit's firings."""
    import numpy as np

    from rtscan.averaging.methods import check_method
    from rtscan.files import open_recording
    from rtscan.files.containers import write_arrays
    from rtscan.files.guards import check_output
    from rtscan.files.outputs import never
    from rtscan.measures.triggered import sure_firings, triggered_average

    check_method(method)
    shared.check_plot(plot)
    if out:
        check_output(out)
        if out.exists():
            raise RtscanError(f"{out} exists and is never overwritten: choose another name.")
    recording = open_recording(path, **asdict(reading))
    chosen = _chosen(recording, channels)
    first, names = chosen[0], [channel.name for channel in chosen]
    if differential:
        names = [f"{name} - {following}" for name, following in pairwise(names)]
    if after_ms is None:
        after_ms = _POTENTIAL_MS if first.unit in ("mV", "a.u.") else _TWITCH_MS
    signal = np.array([channel.samples()[: min(each.length for each in chosen)] for channel in chosen])
    units = _result(recording, result_path, automatic).units
    averages = {}
    with progress("Averaging", len(units)) as advance:
        for unit in units:
            averages[unit.id] = triggered_average(
                signal,
                first.fs,
                sure_firings(unit),
                start_s=first.offset_s,
                before_ms=before_ms,
                after_ms=after_ms,
                method=method,
                differential=differential,
            )
            advance()
    if not any(found.sweeps.any() for found in averages.values()):
        raise RtscanError(f"No unit fires while {names[0]} is recorded: check the recording and its result.")
    arrays = {
        "unit_id": np.array(list(averages)),
        "channels": np.array(names),
        "amplitude_unit": np.array(first.unit),
        "time_ms": averages[units[0].id].time_ms,
        "sweeps": np.array([found.sweeps for found in averages.values()]),
        "averages": np.array([found.waveforms for found in averages.values()]),
    }
    if out:
        write_arrays(out, arrays, never)
    if plot:
        from rtscan.plotting.averages import triggered_figure

        shared.save_plot(triggered_figure(averages, names, first.unit), plot)
    if as_json:
        arrays["averages"] = np.where(np.isnan(arrays["averages"]), np.array(None), arrays["averages"])
        shared.echo_json({name: values.tolist() for name, values in arrays.items()})
    else:
        _echo(averages, names, first.unit)


def _chosen(recording: "Recording", text: str) -> "list[Channel]":
    chosen: list[Channel] = []
    for part in (part.strip() for part in text.split(",")):
        named = [each for each in recording.channels if each.name.casefold() == part.casefold()]
        numbered = re.compile(rf"{re.escape(part)}[ _-]?\d+", re.IGNORECASE)
        group = [each for each in recording.channels if numbered.fullmatch(each.name) or each.stream == part]
        if not named and (span := re.fullmatch(r"(\d{1,5})-(\d{1,5})", part)):
            low, high = int(span[1]), int(span[2])
            step = 1 if low <= high else -1
            chosen += [recording.channel(index, "--channels") for index in range(low, high + step, step)]
        elif group and not named and part and not part.isdecimal():
            chosen += group
        else:
            chosen.append(recording.channel(part, "--channels"))
    for channel in chosen:
        if not channel.fs > 0:
            raise RtscanError(
                f"{recording.path} states no sampling rate for {channel.name}: give it with --fs."
            )
        if (channel.fs, channel.offset_s, channel.unit) != (chosen[0].fs, chosen[0].offset_s, chosen[0].unit):
            raise RtscanError(
                f"{chosen[0].name} and {channel.name} differ in clock or unit: average them apart."
            )
    return chosen


def _result(recording: "Recording", path: Path | None, automatic: bool) -> "Result":
    import numpy as np

    from rtscan.analysis import analyze_scan
    from rtscan.files.scans import SESSION
    from rtscan.results import read_result

    if path is None and recording.path.suffix.lower() == SESSION:
        return read_result(recording.path, automatic=automatic)
    scan = recording.scan()
    if path is None:
        with progress(f"Analysing {recording.path.name}", len(scan.starts)) as advance:
            return analyze_scan(scan, progress=advance, findings=False)
    result = read_result(path, automatic=automatic)
    if (
        not np.isclose(result.fs, scan.fs)
        or (result.firings()[:, 2] > scan.emg.shape[-1] / scan.fs + 0.1).any()
    ):
        raise RtscanError(
            f"{path} is not the result of {recording.path}: give that one, or leave out --result."
        )
    return result


def _echo(averages: "dict[int, TriggeredAverage]", names: list[str], unit: str) -> None:
    import numpy as np

    rows = []
    for number, found in averages.items():
        for name, waveform, sweeps in zip(names, found.waveforms, found.sweeps.tolist(), strict=True):
            sizes = np.ptp(waveform), found.time_ms[waveform.argmin()], found.time_ms[waveform.argmax()]
            rows.append([number, name, sweeps, *(shared.figure(float(v)) if sweeps else None for v in sizes)])
    echo_table(("unit", "channel", "sweeps", f"peak to peak ({unit})", "lowest_ms", "highest_ms"), rows, 2)
