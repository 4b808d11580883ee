"""WAV files, which state a rate and nothing about scale."""

from pathlib import Path

import soundfile

from rtscan.files.contents import Channel, Contents
from rtscan.files.guards import check_samples
from rtscan.files.options import ReadOptions

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


def read(path: Path, _: ReadOptions) -> Contents:
    with path.open("rb") as stream:
        start = stream.read(8)
        stream.seek(0)
        with soundfile.SoundFile(stream) as sound:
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
    stated = int.from_bytes(start[4:], "big" if start.startswith(b"RIFX") else "little")
    truncated = start.startswith(b"RIF") and path.stat().st_size < stated + 8 < 2**32
    return Contents("WAV", [Channel.of(column, "", "", fs) for column in values.T], truncated=truncated)
