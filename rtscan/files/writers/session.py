"""An offline analysis as a session, with all that the recording held beside the needle's signal."""

import contextlib
import itertools
import json
import time
from pathlib import Path

import numpy as np

from rtscan.files import session
from rtscan.files.outputs import never, writing
from rtscan.files.recording import Recording
from rtscan.files.writers.signals import beside_the_contacts
from rtscan.model import Result, Scan
from rtscan.settings import AnalysisSettings


def write_analysed(
    path: Path, recording: Recording, scan: Scan, settings: AnalysisSettings, result: Result, **meta: str
) -> None:
    with writing(path, never) as partial:
        session.write_session(partial, scan, settings, result, source=recording.path.name)
        with contextlib.closing(session.SessionWriter(partial)) as writer, writer.transaction():
            writer.set_meta(**meta)
            if recording.simulated:
                writer.set_meta(signal="simulated")
            add_pauses(writer, recording)
            add_other_channels(writer, recording)
            for note in recording.notes:
                writer.add_event(session.Event("note", note.text, round(note.time_s * scan.fs), time.time()))
        session.refuse_existing(path)


def add_pauses(writer: session.SessionWriter, recording: Recording) -> None:
    if recording.pauses_s or recording.sweep_s:
        writer.set_meta(pauses_s=json.dumps(recording.pauses_s), sweep_s=str(recording.sweep_s))


def add_other_channels(writer: session.SessionWriter, recording: Recording) -> None:
    """Those beside the needle's, as streams from 1. Call it inside a transaction."""
    together = itertools.groupby(
        beside_the_contacts(recording), lambda c: (c.stream, c.fs, c.offset_s, c.length)
    )
    for number, ((name, fs, offset_s, _), group) in enumerate(together, 1):
        channels = list(group)
        described = tuple(session.Channel(channel.name, channel.unit) for channel in channels)
        writer.add_stream(number, session.Stream(fs, described, None, name, offset_s))
        writer.add_samples(0, np.array([channel.samples() for channel in channels]).T, number)
