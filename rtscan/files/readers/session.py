"""rtscan's own sessions. A channel's samples are read only when they are asked for."""

import functools
import itertools
import json
from pathlib import Path

import numpy as np

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.files.contents import SESSION_FORMAT, Channel, Contents, Note, Stays
from rtscan.files.options import ReadOptions
from rtscan.files.session import Session


def read(path: Path, options: ReadOptions) -> Contents:
    with Session(path) as session:
        first = session.stream()
        if options.fs not in (None, first.fs):
            raise RtscanError(f"{path} was recorded at {first.fs:g} Hz: leave out --fs.")
        simulated, details, meta = session.is_simulated(), session.details(), session.meta()
        takes = [take for take in session.takes() if take.spoiled is None]
        channels = []
        for number in itertools.count():
            try:
                stream = session.stream(number)
            except RtscanError:
                break
            length = max([session.length(number), *(take.stop for take in takes if number == 0)])
            for index, channel in enumerate(stream.channels):
                stored = functools.partial(_samples, path, number, index, length)
                channels.append(
                    Channel(
                        channel.name,
                        channel.unit,
                        stream.fs,
                        length,
                        stored,
                        offset_s=stream.offset_s,
                        stream=stream.name,
                    )
                )
        notes = [
            Note(event.sample / first.fs, event.text) for event in session.events() if event.kind == "note"
        ]
    starts, stops, depths = np.array([(t.start, t.stop, t.depth_mm) for t in takes], float).reshape(-1, 3).T
    stays = Stays(starts / first.fs, stops / first.fs, depths)
    return Contents(
        SESSION_FORMAT,
        channels,
        first.needle or 0,
        notes,
        stays,
        pauses_s=json.loads(meta.get("pauses_s", "[]")),
        sweep_s=float(meta.get("sweep_s", 0)),
        simulated=simulated,
        details=details,
        contact_mm=first.contact_mm,
    )


def _samples(path: Path, stream: int, channel: int, length: int) -> Floats:
    with Session(path) as session:
        return session.samples(channel, 0, length, stream)
