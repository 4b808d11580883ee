"""A sound card on the analogue output of a clinical EMG machine.

A card does not say how many samples it lost, so its gaps have an estimated length.
"""

import contextlib
import queue
from typing import Any

from rtscan.arrays import Floats
from rtscan_drivers.amplifiers.blocks import AmplifierError
from rtscan_drivers.amplifiers.settings import SoundcardSettings
from rtscan_drivers.amplifiers.source import BLOCK_S, WAIT_S, Chunk, Source
from rtscan_drivers.clock import now
from rtscan_drivers.extras import require

_BUFFER_S = 30
_LONGEST_STALL_S = 0.5
"""No card buffers this long, so samples were lost whether or not it says so."""


def list_inputs() -> list[str]:
    sound = require("sounddevice")
    return [
        f"{card['index']}: {card['name']}, {sound.query_hostapis(card['hostapi'])['name']} "
        f"({card['max_input_channels']} channels)"
        for card in sound.query_devices()
        if card["max_input_channels"]
    ]


class Soundcard(Source):
    def __init__(self, settings: SoundcardSettings) -> None:
        self._settings = settings
        self._sound = require("sounddevice")
        self._columns = list(dict.fromkeys((settings.needle, *settings.others)))
        self._stream: Any = None
        self._opened_before = False

    def open(self) -> None:
        settings, sound = self._settings, self._sound
        self._chunks: queue.Queue[Chunk] = queue.Queue(round(_BUFFER_S / BLOCK_S))
        self._overflowed = False
        try:
            if self._opened_before:  # PortAudio lists cards only as it starts, and so misses a replugged one
                sound._terminate()
                sound._initialize()
            card = sound.query_devices(settings.device, "input")
            self._stream = sound.InputStream(
                device=card["index"],
                # Asked for one channel of a stereo card, ALSA gives the mean of both.
                channels=max(max(self._columns) + 1, min(card["max_input_channels"], 2)),
                samplerate=settings.fs,
                blocksize=round(BLOCK_S * settings.fs),
                dtype="float32",
                callback=self._receive,
            )
            self._started: float | None = now()
            self._called = now()
            self._stream.start()
        except (sound.PortAudioError, ValueError) as error:
            cause = str(error).partition("\n")[0].rstrip(":. ")
            raise AmplifierError(
                f"The sound card {settings.device!r} cannot record channel {max(self._columns)} at "
                f"{settings.fs:g} Hz ({cause}): pick an input by the number that `rtscan doctor` lists."
            ) from error
        self._opened_before = True
        # With the card's name in them, another card that takes its number is not mistaken for it.
        self.channel_names = [f"{card['name']} {column}" for column in self._columns]
        self.fs, self.full_scale_mv = self._stream.samplerate, settings.full_scale_mv

    def read(self) -> list[Chunk]:
        with contextlib.suppress(queue.Empty):
            return [self._chunks.get(timeout=WAIT_S)]
        with contextlib.suppress(self._sound.PortAudioError):
            if self._stream.active:
                return []
        raise AmplifierError("The sound card has stopped: check its cable.")

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close(ignore_errors=True)

    def _receive(self, samples: Floats, count: int, times: object, status: Any) -> None:
        if status.input_underflow:  # the card had nothing, and PortAudio made up zeros
            self._overflowed = True
            return
        stalled, self._called = now() - self._called > _LONGEST_STALL_S, now()
        lost = None if self._overflowed or status.input_overflow or stalled else 0
        chunk = Chunk(samples[:, self._columns] * self._settings.full_scale_mv, lost, self._started)
        try:
            self._chunks.put_nowait(chunk)
            self._overflowed, self._started = False, None
        except queue.Full:
            self._overflowed = True
