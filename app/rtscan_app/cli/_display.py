"""A run on a terminal as one picture that changes in place, or in a pipe as a few plain lines."""

import contextlib
import math
import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from rtscan.corridor import one_for_each_window
from rtscan.files.text import printable
from rtscan.measures.firing import firing_statistics
from rtscan.model import Flag, Unit
from rtscan.plotting.palette import ON_DARK, unit_colour
from rtscan_app.compile_notice import COMPILING, QUIET_S, with_progress
from rtscan_app.console.overview import Corridor, Overview
from rtscan_app.plurals import counted
from rtscan_nodes import Picture
from rtscan_nodes.messages import Alarm, Message, Setup, Signal, Status

_REDRAW_S = 0.2
SIMULATED = "SIMULATED EMG: this signal and its units are not the subject's."
_LEVEL_S = 0.1
_BARS = " ▁▂▃▄▅▆▇█"
_STATE_STYLES = {"scanning": "green", "paused": "yellow", "stopped": "red", "ready": "cyan", "failed": "red"}
_UNIT_COLUMNS = {"unit": 4, "depth mm": 11, "peak": 8, "Hz": 5, "conf.": 5}
_OTHER_LINES = 16
_LISTED = 4
_AWAITED = {
    "more": "The needle waits: the contraction was lost. Ask the subject to contract again.",
    "less": "The needle waits: the contraction surged. Ask the subject to ease off.",
}


def state_word(status: Status) -> str:
    """`finished` only for a scan that did all its positions, and `ready` only for one without an alarm."""
    if status.state == "finished":
        return status.outcome or status.state
    return "halted" if status.state == "ready" and status.alarms else status.state


def could_pass_for_real(setup: Setup | None) -> bool:
    return bool(setup and setup.simulated and setup.mode != "demo")


def corridor_lines(corridors: Sequence[Corridor]) -> Iterator[str]:
    for each in corridors:
        ending = "" if each.outcome == "finished" else f", {each.outcome}"
        yield f"{each.session}  {_place(each)}: {counted(len(each.units), 'unit')}{ending}"


def _place(corridor: Corridor) -> str:
    details = corridor.details
    muscle = f"{details.side or ''} {details.muscle}".strip()
    parts = (details.subject, muscle, details.corridor and f"corridor {details.corridor}")
    return printable(", ".join(part for part in parts if isinstance(part, str) and part))


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


class View:
    """For a pipe: only what someone must act on."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self.footer = self.farewell = ""
        self.overview: Overview | None = None
        self._began = time.monotonic()
        self._said: set[str] = set()

    def show(self, message: Message | None) -> None:
        """None says that the connection is lost."""
        status = self.picture.status
        lines = [_sentence(alarm) for alarm in (*status.alarms, *status.warnings)]
        if status.compiled is not None and time.monotonic() - self._began > QUIET_S:
            lines.append(COMPILING)
        lines += [SIMULATED] if could_pass_for_real(self.picture.setup) else []
        if state_word(status) == "ready" and self.picture.setup and self.picture.setup.mode == "run":
            lines.append("Ready. Start the scan from the console, or with `rtscan control start`.")
        if self.overview and self.overview.offers_next:
            over = "The corridor is over" if status.windows else "Nothing was scanned"
            lines.append(f"{over}. Begin the next or end the visit from the console.")
        for line in lines:
            if line not in self._said:
                print(line, file=sys.stderr, flush=True)
        self._said = set(lines)


class LiveView(View):
    def __init__(self, picture: Picture, live: Live) -> None:
        super().__init__(picture)
        self._live = live
        self._drawn, self._state = 0.0, ""
        self._lost = False
        self._levels: deque[float] = deque(maxlen=200)
        self._slot = -1

    def show(self, message: Message | None) -> None:
        self._lost = message is None
        if isinstance(message, Signal):
            self._hear(message)
        if time.monotonic() - self._drawn > _REDRAW_S or self.picture.status.state != self._state:
            self.draw()

    def draw(self) -> None:
        self._drawn, self._state = time.monotonic(), self.picture.status.state
        if self.picture.setup:
            self._live.update(Group(*self._parts(self.picture.setup, self.picture.status)), refresh=True)

    def _hear(self, signal: Signal) -> None:
        if not (self.picture.setup and self.picture.setup.stream):
            return
        finite = signal.samples[np.isfinite(signal.samples)]
        level = float(np.ptp(finite)) if len(finite) else 0.0
        slot = int(signal.start / self.picture.setup.stream.fs / _LEVEL_S)
        if slot == self._slot:
            level = max(level, self._levels.pop())
        self._levels.append(level)
        self._slot = slot

    def _parts(self, setup: Setup, status: Status) -> Iterator[RenderableType]:
        width = min(self._live.console.width, 110)
        state = "CONNECTION LOST" if self._lost else state_word(status).upper()
        style = "red" if self._lost or status.alarms else _STATE_STYLES.get(state_word(status), "blue")
        title = (
            f"  rtscan {'visit' if setup.visit else setup.mode} · {printable(setup.name)} · {setup.method}"
        )
        yield Text.assemble((f" {state} ", f"bold reverse {style}"), title)
        if could_pass_for_real(setup):
            yield Text(f" {SIMULATED} ", "bold reverse yellow")
        if self.overview and (place := _place(self.overview.current)):
            is_next = self.overview.visit and self.overview.current.session != setup.name
            yield Text(f"Next: {place}" if is_next else place)
        if self.overview and self.overview.stated and status.state == "ready":
            yield Text(printable(" · ".join(map(" ".join, self.overview.stated))), "dim")
        if self.overview and self.overview.caution:
            yield Text(printable(self.overview.caution), "yellow")
        done = width * status.windows // setup.positions
        yield Text.assemble(("━" * done, style), ("─" * (width - done), "dim"))
        yield Text(" · ".join(_figures(setup, status)))
        yield Text(" · ".join(_health(status, self.picture.flags)))
        unit = setup.stream.amplitude_unit if setup.stream else "mV"
        if self._levels:
            levels = list(self._levels)[-max(10, width - 24) :]
            yield Text(f"EMG {_bars(np.array(levels))} {max(levels):.2f} {unit} p-p")
        if status.state == "starting":
            yield Text(f"Waiting for {', '.join(status.waiting_for) or 'the signal'}.", "dim")
            yield Text("" if status.compiled is None else with_progress(status.compiled))
        if units := self.picture.units:
            yield self._unit_table(units, setup, width, unit)
        for note in [event for event in self.picture.events if event.kind == "note"][-2:]:
            yield Text(f"Note: {printable(note.text)}", "dim", no_wrap=True, overflow="ellipsis")
        if self.overview and self.overview.offers_next:
            yield from map(Text, corridor_lines(self.overview.done[-_LISTED:]))
        if status.awaits:
            yield Text(_AWAITED[status.awaits], "bold yellow")
        if (stage := status.stage) and stage.out_mm:
            doing = "is returning, now" if stage.returning else "stands"
            yield Text(f"The stage {doing} {stage.out_mm:.2f} mm out. {stage.objection or ''}", "bold cyan")
        yield from (Text(_sentence(alarm), "bold red") for alarm in status.alarms)
        yield from (Text(_sentence(alarm), "yellow") for alarm in status.warnings)
        if self.footer:
            yield Text(f"\n{self.footer}", "bold")

    def _unit_table(self, units: tuple[Unit, ...], setup: Setup, width: int, amplitude_unit: str) -> Table:
        room = max(2, self._live.console.height - _OTHER_LINES - 2 * len(self.picture.status.alarms))
        newest = sorted(units, key=lambda unit: -unit.traces[-1].position)[:room]
        hidden = len(units) - len(newest)
        table = Table(
            box=None, header_style="dim", pad_edge=False, caption=f"and {hidden} more" if hidden else None
        )
        for name, size in _UNIT_COLUMNS.items():
            table.add_column(name.replace("peak", f"p-p {amplitude_unit}"), justify="right", width=size)
        table.add_column("amplitude along the corridor, first to last", no_wrap=True)
        contacts = len(setup.stream.contact_mm) if setup.stream else 1
        cells = max(
            5, min(contacts * setup.positions, width - sum(_UNIT_COLUMNS.values()) - 2 * len(_UNIT_COLUMNS))
        )
        depth_mm = self.picture.depth_mm
        for unit in sorted(newest, key=lambda unit: unit.id):
            positions, amplitudes = unit.positions, np.nan_to_num(np.ptp(unit.waveforms, axis=1))
            profile = np.zeros(cells)
            sites = len(depth_mm) if contacts > 1 else setup.positions  # several contacts fill it all at once
            np.maximum.at(profile, positions * cells // sites, amplitudes)
            rate_hz = firing_statistics(trace.firings for trace in one_for_each_window(unit)).rate_hz
            table.add_row(
                str(unit.id),
                f"{depth_mm[positions[0]]:.1f}–{depth_mm[positions[-1]]:.1f}",
                f"{amplitudes.max():.2f}",
                "" if rate_hz is None else f"{rate_hz:.1f}",
                "" if math.isnan(unit.confidence) else f"{unit.confidence:.2f}",
                Text(_bars(profile), unit_colour(unit.id, ON_DARK)),
            )
        return table


def _sentence(alarm: Alarm) -> str:
    return printable(f"{alarm.what} {alarm.remedy}")


def _bars(values: np.ndarray) -> str:
    heights = np.ceil(values / (values.max() or 1) * (len(_BARS) - 1))
    return "".join(_BARS[int(height)] for height in np.nan_to_num(heights))


def _figures(setup: Setup, status: Status) -> Iterator[str]:
    yield f"position {status.windows}/{setup.positions}"
    if status.depth_mm is not None and not (status.stage and status.stage.out_mm):
        yield f"depth {status.depth_mm:.2f} mm"
    yield counted(status.units, "unit")
    if status.latency_ms is not None:
        yield f"latency {status.latency_ms:.0f} ms"
    if status.time_left_s:
        yield f"{_clock(status.time_left_s)} left"


def _health(status: Status, flags: list[int]) -> Iterator[str]:
    if playback := status.playback:
        yield f"{_clock(playback.at_s)} of {_clock(playback.duration_s)} at {playback.speed:g}×"
    else:
        yield f"recording {status.recording}, {_clock(status.recorded_s)} stored"
    if status.lost_samples:
        yield f"{counted(status.lost_samples, 'sample')} lost"
    if status.windows - status.analysed > 1:
        yield f"analysis {status.windows - status.analysed} windows behind"
    for name, flag in Flag.__members__.items():
        if count := sum(bool(each & flag.value) for each in flags):
            yield f"{counted(count, 'window')} {name.lower().replace('_', ' ')}"


@contextlib.contextmanager
def screen(picture: Picture) -> Iterator[View]:
    view = View(picture)
    if sys.stdout.isatty():
        with Live(console=Console(highlight=False), auto_refresh=False) as live:
            yield (view := LiveView(picture, live))
            view.draw()
    else:
        yield view
    if view.farewell:
        print(view.farewell)
