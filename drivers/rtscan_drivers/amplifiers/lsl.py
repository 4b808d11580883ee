"""Any amplifier whose software streams on the Lab Streaming Layer.

Two streams of the name asked for are refused. `mv_per_unit` scales every channel. Without it, a channel
beside the needle that is no voltage stays as it is.
"""

import time
from typing import Any

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.files.labels import millivolts
from rtscan_drivers.amplifiers.blocks import AmplifierError
from rtscan_drivers.amplifiers.settings import LslSettings
from rtscan_drivers.amplifiers.source import BLOCK_S, WAIT_S, Chunk, Source, split_at_losses
from rtscan_drivers.amplifiers.stamps import LateStamps, StampedLosses
from rtscan_drivers.clock import now
from rtscan_drivers.lsl import Inlet, StreamError

_LISTEN_S = 0.3
_OLDEST_STAMP_S = 5.0


class CountedLosses:
    """Finds losses from a channel that counts samples, and may wrap at any power of two from 256."""

    def __init__(self) -> None:
        self._last: float | None = None

    def __call__(self, values: Floats) -> Ints:
        counts = np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)
        step = np.diff(counts, prepend=counts[0] - 1 if self._last is None else self._last)
        self._last = float(counts[-1])
        period = np.maximum(1 - step, 1)
        wrapped = (period >= 256) & (np.log2(period) % 1 == 0)
        if np.count_nonzero((step != 1) & ~wrapped) > max(4, len(step) // 4):
            raise AmplifierError(
                "The LSL stream's counter channel does not count by one (float32 cannot past 16777216): "
                "name another, or leave counter out."
            )
        return np.where(wrapped, 0, np.where((step >= 1) & (step < 2**31), step - 1, -1)).astype(np.int64)


class LslSource(Source):
    def __init__(self, settings: LslSettings) -> None:
        self._settings = settings
        self._inlet: Inlet | None = None

    def open(self) -> None:
        settings = self._settings
        try:
            self._inlet = Inlet(settings.stream)
        except StreamError as error:
            raise AmplifierError(str(error)) from error
        info = self._inlet.info
        self.fs = float(info.nominal_srate())
        if not self.fs or info.channel_format() == 3:  # text
            raise AmplifierError(f"The LSL stream {settings.stream!r} holds markers: name the EMG stream.")
        labels = [label or str(index) for index, label in enumerate(_described(info, "label"))]
        self._counter = None if settings.counter is None else self._index(settings.counter, labels)
        others = [index for index in range(len(labels)) if index != self._counter]
        wanted = (settings.needle, *(others if settings.others == "all" else settings.others))
        self._columns = list(dict.fromkeys(self._index(channel, labels) for channel in wanted))
        self._mv = self._scales(_described(info, "unit"))
        self._stamped, self._counted = StampedLosses(self.fs), CountedLosses()
        self._late = LateStamps(self.fs)
        self._correction_s = 0.0
        # Listening first shows how much the stamps jitter, before any jitter is taken for a loss.
        deadline = now() + _LISTEN_S
        while now() < deadline:
            self.read()
        self.channel_names = [labels[column] for column in self._columns]

    def read(self) -> list[Chunk]:
        assert self._inlet
        time.sleep(max(self.heard + BLOCK_S / 2 - now(), 0))  # a source may push sample by sample
        try:
            samples, stamps, self._correction_s = self._inlet.pull(WAIT_S, round(self.fs / 4))
        except StreamError as error:
            if self._late.holding:  # the next read raises again
                return self._release(everything=True)
            raise AmplifierError(str(error)) from error
        if not len(stamps):
            return self._release(everything=True) if now() - self.heard > self._settings.silence_s else []
        self.heard = now()
        signal = samples[:, self._columns] * self._mv
        if self._counter is not None:
            return self._chunks(signal, stamps, self._counted(samples[:, self._counter]))
        self._late.add(signal, stamps, self._stamped(stamps))
        return self._release()

    def close(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet:
            inlet.close()

    def _release(self, everything: bool = False) -> list[Chunk]:
        released = self._late.release(everything)
        return self._chunks(*released) if released else []

    def _chunks(self, samples: Floats, stamps: Floats, lost: Ints) -> list[Chunk]:
        chunks = split_at_losses(samples, lost)
        starts = np.cumsum([len(chunk.samples) for chunk in chunks[:-1]], dtype=int)
        for chunk, own in zip(chunks, np.split(stamps, starts), strict=True):
            # A stamp may trail its sample, so the promptest of them dates the chunk.
            stamp = float((own + np.arange(len(own))[::-1] / self.fs).min()) + self._correction_s
            if chunk.arrived - stamp < _OLDEST_STAMP_S:  # some sources stamp by a clock of their own
                chunk.stamp = stamp
        return chunks

    def _index(self, channel: int | str, labels: list[str]) -> int:
        if isinstance(channel, int) and channel < len(labels):
            return channel
        found = [index for index, label in enumerate(labels) if label.casefold() == str(channel).casefold()]
        if len(found) == 1 and isinstance(channel, str):
            return found[0]
        more = ", …" if len(labels) > 12 else ""
        raise AmplifierError(
            f"The LSL stream {self._settings.stream!r} has {len(found) or 'no'} channels {channel!r}: give "
            f"an index below {len(labels)} or one of {', '.join(labels[:12])}{more}."
        )

    def _scales(self, units: list[str]) -> Floats:
        if self._settings.mv_per_unit:
            return np.full(len(self._columns), self._settings.mv_per_unit)
        scales = [millivolts(units[column]) for column in self._columns]
        if scales[0] is None:
            raise AmplifierError(
                f"The LSL stream {self._settings.stream!r} does not give its needle channel in volts: "
                "set mv_per_unit in the rig file, such as 0.001 for µV."
            )
        return np.array([scale or 1.0 for scale in scales])  # force and the like stay as they are


def _described(info: Any, field: str) -> list[str]:
    """One entry for each channel, however many the description has."""
    values = []
    channel = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        values.append("" if channel.empty() else channel.child_value(field))
        channel = channel if channel.empty() else channel.next_sibling()
    return values
