"""The raw signal as EDF+ or BDF+, with an annotation for each window."""

import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import edfio
import numpy as np

from rtscan.arrays import Floats
from rtscan.details import Details, recorded_at
from rtscan.files.contents import SIMULATED_NOTE, Channel, Note
from rtscan.files.embedded import RECORD_CODE, detail_lines, sex_of
from rtscan.files.guards import warn
from rtscan.files.markers import NOTE, depth_text
from rtscan.files.outputs import never, writing
from rtscan.files.readers.edf import LOST, PADDING
from rtscan.files.recording import Recording
from rtscan.files.text import printable
from rtscan.files.writers import signals
from rtscan.files.writers.scaling import exact_ranges
from rtscan.model import Scan

LABEL_LETTERS = 16
_ADVISED_RECORD_BYTES = 61_440
_YEARS = range(1985, 2085)
_MOST_CODE_LETTERS = 50
_MOST_TRIES = 8


class Written(NamedTuple):
    """A channel as the file has it."""

    channel: Channel
    label: str
    unit: str
    rounding: float
    """The step to which it was rounded, in the channel's own unit; 0 if it was stored exactly."""
    lost: list[list[int]]
    """The first sample and one past the last of each stretch that is no signal."""


def write_edf(path: Path, recording: Recording) -> None:
    scan, own = signals.first_contact(recording), recording.channels[recording.needle or 0]
    channels = [own, *signals.other_channels(recording, shares_file_with(own, recording.channels))]
    marks = marks_of(scan, recording.simulated)
    marks += [Note(max(0, note.time_s), NOTE + printable(note.text)) for note in recording.notes]
    marks += [Note(0, line) for line in detail_lines(recording.details)]
    labels = signals.distinct_names(channels, LABEL_LETTERS)
    if abs((fs := _stated_rate(own.fs, _record_s(channels, 2))) / own.fs - 1) > 1e-9:
        warn("EDF cannot state %.9g Hz, so %s says %.9g Hz.", own.fs, path, fs)
    with writing(path, never) as partial:
        write_channels(partial, channels, labels, len(scan.emg), marks, recording.details)


def shares_file_with(first: Channel, channels: Sequence[Channel]) -> Callable[[Channel], bool]:
    """The test of whether a channel has whole samples in the data records that suit most of `channels`."""
    record_s = _record_s([first, *(other for other in channels if other is not first and other.fs > 0)], 2)
    return lambda channel: (
        channel.fs == first.fs or (_fits(channel.fs, record_s) and _fits(first.fs, record_s))
    )


def marks_of(scan: Scan, simulated: bool) -> list[Note]:
    windows = zip(scan.starts.tolist(), scan.stops.tolist(), scan.depth_mm.tolist(), strict=True)
    marks = [
        Note(start / scan.fs, depth_text(depth), (stop - start) / scan.fs) for start, stop, depth in windows
    ]
    return [*marks, Note(0, SIMULATED_NOTE)] if simulated else marks


def write_channels(
    path: Path,
    channels: Sequence[Channel],
    labels: Sequence[str],
    length: int,
    marks: Sequence[Note],
    details: Details,
) -> list[Written]:
    """As long as `length` samples of the first channel. The caller sees to it that `path` is free."""
    wide = path.suffix.lower() == ".bdf"
    record_s = _record_s(channels, 2 + wide)
    fs = _stated_rate(channels[0].fs, record_s)
    records, end_s = max(1, math.ceil(length / round(fs * record_s))), length / fs
    stretch = channels[0].fs / fs
    marks = [Note(mark.time_s * stretch, mark.text, mark.duration_s * stretch) for mark in marks]
    marks += [Note(end_s, PADDING, spare_s)] if (spare_s := round(records * record_s - end_s, 7)) > 0 else []
    written, stored = [], []
    for channel, label in zip(channels, labels, strict=True):
        rate = _stated_rate(channel.fs, record_s)
        samples = signals.on_needle_clock(channel, records * round(rate * record_s))
        absent = ~np.isfinite(samples[: round(end_s * rate)])
        lost = np.flatnonzero(np.diff(absent, prepend=False, append=False)).reshape(-1, 2).tolist()
        marks += [Note(start / rate, f"{LOST}: {label}", (stop - start) / rate) for start, stop in lost]
        described = _needle_fields(details) if label == signals.NEEDLE else {}
        signal, step = _signal(channel, samples, rate, wide, label=label, **described)
        stored.append(signal)
        written.append(Written(channel, label, signal.physical_dimension, step, lost))
        if label == signals.NEEDLE:
            signals.warn_if_coarse(samples, step, path.name)
    annotations = [
        edfio.EdfAnnotation(round(mark.time_s, 7), round(mark.duration_s, 7) or None, mark.text)
        for mark in marks
    ]
    kind: Any = edfio.Bdf if wide else edfio.Edf
    kind(stored, data_record_duration=record_s, annotations=annotations, **_identification(details)).write(
        path
    )
    return written


def _identification(details: Details) -> dict[str, Any]:
    """The subfields of a name and a birth date always stay unknown."""
    subject, operator = (
        signals.ascii_text(code).replace(" ", "_")[:_MOST_CODE_LETTERS] or "X"
        for code in (details.subject or details.free.get(RECORD_CODE, ""), details.operator)
    )
    start = recorded_at(details)
    start = start if start and start.year in _YEARS else None
    return {
        "patient": edfio.Patient(code=subject, sex=sex_of(details) or "X"),
        "recording": edfio.Recording(
            startdate=start.date() if start else None, investigator_technician_code=operator
        ),
        "starttime": start.time().replace(microsecond=0) if start else None,
    }


def _needle_fields(details: Details) -> dict[str, str]:
    place = " ".join(filter(None, (details.side, details.muscle)))
    electrode = ", ".join(filter(None, (details.needle and f"{details.needle} needle", place)))
    filters = {"HP": details.highpass_hz, "LP": details.lowpass_hz, "N": details.notch_hz}
    return {
        "transducer_type": signals.ascii_text(electrode)[:80],
        "prefiltering": " ".join(f"{kind}:{hz:g}Hz" for kind, hz in filters.items() if hz),
    }


def _stated_rate(fs: float, record_s: float) -> float:
    return max(1, round(fs * record_s)) / record_s


def _fits(fs: float, record_s: float) -> bool:
    return abs(fs * record_s - round(fs * record_s)) < 1e-6 < fs * record_s


def _record_s(channels: Sequence[Channel], sample_bytes: int) -> float:
    """A power of two, which binary and decimal both hold exactly, with whole samples in every channel."""
    fs, rates = channels[0].fs, [channel.fs for channel in channels]
    durations = [2.0**power for power in range(-5, 4)]
    most = max(sum(_fits(rate, d) for rate in rates) * _fits(fs, d) for d in durations)
    fitting = [d for d in durations if _fits(fs, d) and sum(_fits(rate, d) for rate in rates) == most]
    if not fitting:
        return min(range(1, 11), key=lambda seconds: round(abs(round(fs * seconds) / seconds - fs), 7))
    small = [d for d in fitting if d <= 1 and sum(rates) * d * sample_bytes <= _ADVISED_RECORD_BYTES]
    return max(small, default=fitting[0])


def _signal(channel: Channel, samples: Floats, fs: float, wide: bool, **fields: str) -> tuple[Any, float]:
    """In the recording's own steps if they fit. It comes with the step that it was otherwise rounded to."""
    highest = 2 ** (23 if wide else 15) - 1
    unit, scale = channel.unit, 1.0
    if unit == "mV" and signals.peak(samples) < 0.1:
        unit, scale = "uV", 1000.0
    kind: Any = edfio.BdfSignal if wide else edfio.EdfSignal

    def scaled(steps: int, top: float) -> Any:
        return kind.from_digital(
            signals.steps(samples, steps / top * scale, 0, np.int32 if wide else np.int16),
            fs,
            physical_dimension=signals.ascii_text(unit)[:8],
            physical_range=(-top, top),
            digital_range=(-steps, steps),
            **fields,
        )

    for steps, top in itertools.islice(exact_ranges(samples, highest, scale), _MOST_TRIES):
        if _reads_as(signal := scaled(steps, top), samples):
            return signal, 0.0
    # The header has eight characters for the range, so the range is round and the gain follows from it.
    top = signals.peak(samples) * scale
    digits = 10.0 ** math.floor(math.log10(top) - 1)
    top = max(float(f"{math.ceil(top / digits) * digits:.2g}"), 0.001)
    return scaled(highest, top), top / highest / scale


def _reads_as(signal: Any, samples: Floats) -> bool:
    gain = (signal.digital_max - signal.digital_min) / (signal.physical_max - signal.physical_min)
    zero = signal.digital_min - signal.physical_min * gain
    read = Channel.of(signal.digital, "", signal.physical_dimension, gain=gain, zero=zero).samples()
    return bool(((read == samples) | ~np.isfinite(samples)).all())
