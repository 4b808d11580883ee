"""What the console works out for itself while somebody watches: gauge, signal warnings and measures.

The work and its imports go to threads, to keep the event loop free for Stop.
"""

import asyncio
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rtscan.arrays import Floats
from rtscan.model import UNCALIBRATED, Flag, Unit
from rtscan_app.console.feed import Feed
from rtscan_app.labels import Labelled, amplitude, labelled
from rtscan_drivers.clock import now
from rtscan_nodes import Picture
from rtscan_nodes.messages import Alarm, Setup

_GAUGE_EVERY_S, _GAUGE_OVER_S = 0.2, 1.5
_HUM_EVERY_S, _HUM_OVER_S = 1.5, 2.0
_MEASURES_EVERY_S = 1.0
_EDGE_MAY_MOVE_MM = 0.3
"""By this the final pass may draw in the edge between cannula and core."""
_WARNING_LASTS_S = 5.0
"""Long enough for a glance to catch it."""

_FLAGGED = {
    Flag.CLIPPED: Alarm(
        "clipping", "The signal is clipped.", "Lower the amplifier's gain or widen its range."
    ),
    Flag.FLAT: Alarm("flat", "The signal is flat.", "Check the needle's lead and the amplifier."),
    Flag.NOT_FINITE: Alarm("missing", "The signal has holes.", "Check the amplifier's link and software."),
}


_UNSOUND = {Flag.FLAT: "flat", Flag.CLIPPED: "clipped", Flag.NOISY: "noisy"}


def _of_contacts(flags: Sequence[int]) -> list[Alarm]:
    """The page shows the first contact's signal only, so the others are judged by their newest window."""
    faults = [
        f"contact {contact} is {word}"
        for contact, own in enumerate(flags)
        for flag, word in _UNSOUND.items()
        if own & flag
    ]
    what, remedy = f"{', '.join(faults).capitalize()}.", "The sound ones go on; check the lead and the gain."
    return [Alarm("contact", what, remedy)] if faults else []


class Listener:
    """Judges the newest signal, time after time."""

    def __init__(self, setup: Setup) -> None:
        assert setup.stream
        self._fs, self._unit, self._full_scale = (
            setup.stream.fs,
            setup.stream.amplitude_unit,
            setup.full_scale_mv,
        )
        self._hum_checked, self._hummed = -math.inf, False
        self._lost = 0
        self._warnings: dict[str, tuple[float, Alarm]] = {}

    def judge(
        self, samples: Floats, lost: int, moment: float, contact_flags: Sequence[int] = ()
    ) -> dict[str, object]:
        from rtscan.signal import gauge

        activity, found = None, []
        if len(samples) >= gauge.SHORTEST_S * self._fs:
            reading = gauge.read_gauge(samples[-round(_GAUGE_OVER_S * self._fs) :], self._fs)
            at_rail = self._full_scale and bool((np.abs(samples) > 0.995 * self._full_scale).any())
            flags = reading.flags | (Flag.CLIPPED if at_rail else Flag.NONE)
            activity = None if Flag.FLAT in flags else reading.activity
            found = [alarm for flag, alarm in _FLAGGED.items() if flag in flags]
            found += self._hum(samples, moment)
        found += _of_contacts(contact_flags)
        if lost > self._lost:
            what = f"{lost:,} samples have been lost."
            found.append(Alarm("lost", what, "A spoiled window is taken again; check the amplifier's link."))
        self._lost = lost
        self._warnings |= {alarm.cause: (moment, alarm) for alarm in found}
        warnings = [alarm for seen, alarm in self._warnings.values() if moment - seen < _WARNING_LASTS_S]
        return {"activity": activity, "low": gauge.TOO_LOW, "high": gauge.TOO_HIGH, "warnings": warnings}

    def _hum(self, samples: Floats, moment: float) -> Iterator[Alarm]:
        from rtscan.signal.gauge import read_baseline

        if moment - self._hum_checked < _HUM_EVERY_S:
            return
        baseline, before = read_baseline(samples, self._fs), self._hummed
        self._hum_checked, self._hummed = moment, bool(baseline and baseline.hums)
        if baseline and before and self._hummed:  # a steady train can pass for hum once
            yield Alarm(
                "hum",
                f"Mains hum at {baseline.mains_hz} Hz, {amplitude(baseline.hum, self._unit)} RMS.",
                "Check the ground electrode and nearby mains cables.",
            )


async def follow_signal(feed: Feed, picture: Picture) -> None:
    listener, heard = None, 0
    while True:
        await asyncio.sleep(_GAUGE_EVERY_S)
        if feed.viewers and picture.setup and picture.setup.stream:
            listener = listener or Listener(picture.setup)
            samples = feed.recent(_HUM_OVER_S if feed.blocks_heard > heard else 0)
            heard, lost = feed.blocks_heard, picture.status.lost_samples
            reading = await asyncio.to_thread(listener.judge, samples, lost, now(), feed.contact_flags)
            feed.show("gauge", **reading)


async def follow_units(feed: Feed, picture: Picture) -> None:
    measures: dict[int, dict[str, Labelled]] = {}
    while True:
        began = now()
        if feed.viewers and feed.changed_units and picture.setup:
            changed, feed.changed_units = feed.changed_units, set()
            units, depth_mm = picture.units, np.array(picture.depth_mm)
            due = [unit for unit in units if unit.id in changed]
            measures |= await asyncio.to_thread(_measure, due, depth_mm, picture.setup, bool(picture.result))
            measures = {unit.id: measures[unit.id] for unit in units if unit.id in measures}
            feed.show("measures", units=measures)
        await asyncio.sleep(min(max(_MEASURES_EVERY_S, 10 * (now() - began)), 3.0))


def _measure(
    units: list[Unit], depth_mm: Floats, setup: Setup, final: bool = True
) -> dict[int, dict[str, Labelled]]:
    from rtscan.measures import measure_unit

    assert setup.stream
    fs, calibrated = setup.stream.fs, setup.stream.amplitude_unit != UNCALIBRATED
    rows = (measure_unit(unit, depth_mm, fs, calibrated=calibrated, details=setup.details) for unit in units)
    return {unit.id: labelled(row if final else _so_far(row)) for unit, row in zip(units, rows, strict=True)}


def _so_far(row: Mapping[str, object]) -> Mapping[str, object]:
    """A lower bound that is shown during the scan must still hold after it."""
    seen, core = row["seen_mm"], row["core_mm"]
    if not (row["open_ended"] and isinstance(seen, float)):
        return row
    sure = max(seen - _EDGE_MAY_MOVE_MM, 0.0)
    return {**row, "seen_mm": sure, "core_mm": min(core, sure) if isinstance(core, float) else None}
