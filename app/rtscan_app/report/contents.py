"""What a report says, gathered from a session or from a bare result."""

import contextlib
import datetime
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from rtscan.corridor import course_of
from rtscan.details import Details, changed, flat, shown
from rtscan.files.embedded import published
from rtscan.files.results import is_simulated_result
from rtscan.files.scans import SESSION
from rtscan.files.session import Session
from rtscan.measures import measure_units, polarity_warning, thresholds_of
from rtscan.measures.discharges import Discharges
from rtscan.measures.table import Row
from rtscan.model import UNCALIBRATED, Flag, Result
from rtscan.results import is_final, read_discharges, read_result
from rtscan_app.findings import Described, described
from rtscan_app.fingerprint import Fingerprint
from rtscan_app.plurals import counted
from rtscan_app.report.quality import Quality, judge
from rtscan_app.survey import unexplained_figure

Facts = dict[str, str]

_FLAGS = {
    Flag.FLAT: "flat",
    Flag.CLIPPED: "clipped",
    Flag.NOT_FINITE: "with holes",
    Flag.BUSY: "too busy",
    Flag.NOISY: "noisy",
}
_OUTCOMES = {
    "ended": "The operator ended this scan early.",
    "interrupted": "This scan was interrupted.",
    "failed": "This scan ended in a failure; see the events.",
    "": "This scan has no end: it is still being recorded, or the program was killed.",
}
THRESHOLDS = "Thresholds of the measures"
SIMULATED = "This is a simulated muscle. The EMG and its units are not a subject's."


class Entry(NamedTuple):
    time: str
    depth: str
    kind: str
    text: str


@dataclass
class Contents:
    name: str
    result: Result
    measures: list[Row]
    facts: Facts = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    quality: Quality | None = None
    quality_facts: Facts = field(default_factory=dict)
    events: list[Entry] = field(default_factory=list)
    settings: dict[str, Facts] = field(default_factory=dict)
    recorded_with: str = ""
    withheld: int = 0
    """How many header fields are left out, since they could say who the subject is."""
    simulated: bool = False
    upside_down: str = ""
    """The warning, if the signal looks so."""
    final: bool = True
    """Whether the analysis finished."""
    outcome: str = "finished"
    """As the session has it; empty if it has none."""
    span_s: tuple[float, float] | None = None
    """From the first window's start to the last one's end."""
    single: dict[int, Discharges] = field(default_factory=dict)
    """By unit, where the signal is at hand."""
    fingerprint: Fingerprint = field(default_factory=Fingerprint)

    @property
    def still(self) -> bool:
        """A single position counts as a scan that got no further, unless it is all that was recorded."""
        depths = course_of(self.result).depth_mm
        return bool(len(depths)) and not np.ptp(depths) and (len(depths) > 1 or self.outcome == "finished")

    @property
    def details(self) -> Facts:
        """The date stands among the facts, and the thresholds among the settings."""
        details = msgspec.structs.replace(self.result.details, recorded="", thresholds={}, free={})
        stated = dict(shown(details))
        return (
            stated | {"Polarity": "inverted, and put right here"}
            if details.polarity == "inverted"
            else stated
        )

    @property
    def others(self) -> list[Described]:
        """The potentials that are no unit's."""
        return [described(each, self.result.amplitude_unit, self.still) for each in self.result.sources]

    @property
    def fields(self) -> list[tuple[str, str]]:
        return shown(Details(free=self.result.details.free))


def gather(
    source: Path, automatic: bool = False, *, changes: Mapping[str, str] = {}, judged: bool = True
) -> Contents:
    """`changes` replace stored details. Unless `judged`, the signal's quality and discharges are left out."""
    # Asked first, so that a scan which ends meanwhile cannot pass its provisional units off as final.
    final = is_final(source)
    stored = read_result(source, automatic=automatic)
    details = changed(stored.details, changes)
    result = replace(stored, details=published(details))
    contents = Contents(
        storable(source.name), result, measure_units(result), dict(_scan_facts(result)), final=final
    )
    contents.withheld = len(details.free) - len(result.details.free)
    contents.cautions += _result_cautions(result, published(stored.details))
    if warning := polarity_warning(result):
        contents.upside_down = warning
        contents.cautions.append(warning)
    if source.suffix.lower() == SESSION:
        with Session(source) as session:
            if automatic and session.edits():
                contents.cautions.append("This is the automatic result, without the edits of its review.")
            _add_session(contents, session)
            _add_windows(contents, session, judged)
    if judged:
        contents.single = read_discharges(source, result.units, automatic)
    if result.details.recorded:
        contents.facts.pop("Analysed", None)
        contents.facts["Date"] = _date(result.details.recorded)
    if is_simulated_result(source):
        contents.simulated, contents.facts["Signal"] = True, "simulated"
        contents.cautions.insert(0, SIMULATED)
    counts = {word: int(np.count_nonzero(result.flags & flag)) for flag, word in _FLAGS.items()}
    flagged = ", ".join(f"{count} {word}" for word, count in counts.items() if count)
    contents.quality_facts["Flagged windows"] = f"{flagged or 'none'} of {len(result.flags)}"
    if result.amplitude_unit != UNCALIBRATED:
        contents.settings[THRESHOLDS] = dict(_flat(vars(thresholds_of(result.details))))
    return contents


def storable(text: str) -> str:
    """A file's name may hold lone surrogates, which UTF-8 cannot."""
    return text.encode(errors="replace").decode()


def _result_cautions(result: Result, stored: Details) -> Iterator[str]:
    if result.amplitude_unit == UNCALIBRATED:
        yield (
            f"The signal is uncalibrated. Amplitudes are in arbitrary units ({UNCALIBRATED}), "
            "and measures that need a threshold in µV are left out."
        )
    now = flat(result.details)
    replaced = [
        f"{name} is stored as {value}" for name, value in flat(stored).items() if now.get(name) != value
    ]
    if replaced:
        yield f"Some details were replaced for this report only: {'; '.join(replaced)}."
    if result.edits:
        yield _review_caution(result)


def _review_caution(result: Result) -> str:
    accepted = sum(unit.accepted for unit in result.units)
    return (
        f"This result was edited in a review: {accepted} accepted, {len(result.rejected)} rejected "
        f"and left out, {len(result.units) - accepted} without a verdict. "
        f"It holds {counted(len(result.edits), 'edit')}."
    )


def _scan_facts(result: Result) -> Iterator[tuple[str, str]]:
    course = course_of(result)
    depths, moved = course.depth_mm, course.moved
    yield "Units", str(len(result.units))
    yield "Unexplained spikes", unexplained_figure(result)
    yield "Positions" if moved else "Windows", str(len(depths))
    if course.contacts > 1:
        yield "Contacts", str(course.contacts)
    if moved:
        yield "Depth", f"{result.depth_mm[0]:.2f} to {result.depth_mm[-1]:.2f} mm"
        yield "Step", f"{1000 * np.median(np.abs(np.diff(depths))):.0f} µm"
    elif len(depths):
        yield "Needle", "held still"
    yield "Sampling", f"{result.fs / 1000:.5g} kHz"


def _add_session(contents: Contents, session: Session) -> None:
    meta, settings, fs = session.meta(), session.settings(), contents.result.fs
    contents.facts |= {"Recording": _length(session.length() / fs), "Method": settings.method}
    contents.recorded_with = meta.get("software", "")
    contents.outcome = meta.get("outcome", "")
    if created := meta.get("created"):
        # Only a live scan's session is as old as its signal.
        contents.facts["Date" if "rig" in meta else "Analysed"] = _date(created)
    if not contents.final:
        contents.cautions.append(
            "The analysis did not finish, so these are the units that were on show. "
            "`rtscan analyze` on the session or its folder, with no other option, stores the final ones."
        )
    if caution := _OUTCOMES.get(contents.outcome):
        contents.cautions.append(caution)
    contents.settings["Analysis"] = dict(_flat(msgspec.to_builtins(settings)))
    with contextlib.suppress(msgspec.DecodeError):
        rig = msgspec.json.decode(meta.get("rig", "{}"), type=dict[str, dict[str, object] | None])
        for table in ("scan", "amplifier", "stepper"):
            if values := rig.get(table):
                contents.settings[table.capitalize()] = dict(_flat(values))
    if "rig" not in meta and meta.get("source"):
        contents.settings["Analysis"]["source"] = meta["source"]
    contents.events = [
        Entry(
            _clock(each.sample / fs),
            "" if each.depth_mm is None else f"{each.depth_mm:.2f}",
            each.kind,
            each.text,
        )
        for each in session.events()
        if each.kind != "move"
    ]


def _add_windows(contents: Contents, session: Session, judged: bool) -> None:
    takes, gaps = session.takes(), session.gaps()
    if good := [take for take in takes if take.spoiled is None]:
        contents.span_s = good[0].start / contents.result.fs, good[-1].stop / contents.result.fs
        windows = (session.needle_samples(take.start, take.stop) for take in good)
        contents.fingerprint = Fingerprint.of(windows)
        if judged:
            contents.quality = judge(session, good)
            contents.quality_facts |= contents.quality.facts()
    lost = sum(gap.stop - gap.start for gap in gaps)
    about = "" if all(gap.exact for gap in gaps) else "about "
    contents.quality_facts["Lost samples"] = (
        f"{about}{lost:,} in {counted(len(gaps), 'gap')}" if gaps else "none"
    )
    reasons = Counter(take.spoiled for take in takes if take.spoiled is not None)
    contents.quality_facts["Spoiled windows"] = (
        "; ".join(f"{count} ({reason})" for reason, count in reasons.most_common()) or "none"
    )


def _flat(values: dict[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    """As a rig file would have them, without what is unset."""
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif value not in (None, [], ()):
            text = f"{value:g}" if isinstance(value, float) else msgspec.json.encode(value).decode()
            yield prefix + name, value if isinstance(value, str) else text


def _date(text: str) -> str:
    """No time is made up for a bare date, and what is no date stays as it was written."""
    with contextlib.suppress(ValueError):
        return datetime.date.fromisoformat(text).isoformat()
    with contextlib.suppress(ValueError):
        return datetime.datetime.fromisoformat(text).replace(tzinfo=None).isoformat(" ", "minutes")
    return text


def _length(seconds: float) -> str:
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    return "{} min {} s".format(*divmod(round(seconds), 60))


def _clock(seconds: float) -> str:
    """For a column that is headed min:s."""
    return "{}:{:02}".format(*divmod(round(seconds), 60))
