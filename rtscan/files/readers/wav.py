"""WAV files, which state a rate and nothing about scale."""

import io
from pathlib import Path

import soundfile

from rtscan.files.contents import Channel, Contents
from rtscan.files.guards import check_samples
from rtscan.files.options import ReadOptions

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


def read(path: Path, _: ReadOptions) -> Contents:
    with path.open("rb") as stream:
        start = stream.read(4096)
        stream.seek(0)
        # A recorder that crashed never came back to write the length.
        unsized = start.find(b"data\0\0\0\0") if start.startswith(b"RIFF") else -1
        source = stream if unsized < 0 else _with_lengths(stream.read(), unsized)
        with soundfile.SoundFile(source) as sound:
            check_samples(path, sound.frames)
            bits, fs = _BITS.get(sound.subtype), sound.samplerate
            if bits:
                # Back to the converter's own steps, which are what --gain and --unit speak of.
                width = 16 if bits <= 16 else 32
                values = sound.read(dtype=f"int{width}", always_2d=True)
                values >>= width - bits
            else:
                values = sound.read(
                    dtype="float64" if sound.subtype == "DOUBLE" else "float32", always_2d=True
                )
    stated = int.from_bytes(start[4:8], "big" if start.startswith(b"RIFX") else "little")
    truncated = unsized >= 0 or (start.startswith(b"RIF") and path.stat().st_size < stated + 8 < 2**32)
    return Contents("WAV", [Channel.of(column, "", "", fs) for column in values.T], truncated=truncated)


def _with_lengths(data: bytes, chunk: int) -> io.BytesIO:
    mended = io.BytesIO(data)
    for field in (4, chunk + 4):
        mended.seek(field)
        mended.write(min(len(data) - field - 4, 2**32 - 1).to_bytes(4, "little"))
    mended.seek(0)
    return mended
