"""Any amplifier as blocks on one sample counter, through silence and reconnection."""

import collections
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Self

from rtscan.errors import RtscanError
from rtscan_drivers import custom
from rtscan_drivers.amplifiers import settings as kinds
from rtscan_drivers.amplifiers.blocks import AmplifierError, Block, Silence
from rtscan_drivers.amplifiers.driver import AmplifierDriver
from rtscan_drivers.amplifiers.intake import Flood
from rtscan_drivers.amplifiers.opening import Opening
from rtscan_drivers.amplifiers.source import Source
from rtscan_drivers.amplifiers.timeline import Timeline
from rtscan_drivers.clock import now

_RETRY_S = 0.25
_RETRY_AFTER_FLOOD_S = 10.0
_GIVE_UP_S = 3.0
"""A link that stays silent this much longer than allowed is taken for dead, and opened again."""


class Amplifier:
    """Blocking, and for one thread."""

    def __init__(
        self,
        name: str,
        driver: Source | Callable[[], AmplifierDriver],
        delay_s: float,
        silence_s: float,
        contacts: int = 1,
    ) -> None:
        """`driver` is a source, or makes a new driver for each opening."""
        self._name, self._silence_s = name, silence_s
        self._source = driver if isinstance(driver, Source) else None
        self._make = (lambda: driver) if isinstance(driver, Source) else driver
        self.closing_fault: RtscanError | None = None
        """No reason to fail a run that is over, but one for `doctor`."""
        self._opening: Opening | None = Opening(name, self._make)
        try:
            while not (device := self._opening.wait(0.1)):
                pass
            if not 4000 <= device.fs <= 100_000:
                raise AmplifierError(
                    f"The amplifier samples at {device.fs:g} Hz: set it to between 4 and 100 kHz."
                )
            if len(device.channels) < device.needle + contacts:
                raise AmplifierError(
                    f"contact_mm has {contacts} contacts, and the amplifier records only "
                    f"{', '.join(device.channels)}: list the further contacts' channels first in others."
                )
        except BaseException:
            self.close()
            raise
        self._device, self.info = device, dataclasses.replace(device, delay_s=delay_s)
        self._timeline = Timeline(self.info)
        self._blocks: collections.deque[Block] = collections.deque()
        self._heard = now()
        self._retry_at: float | None = None
        self._interrupted = self._silent = self._changed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._close_opening()
        if self._source:
            self._source.release()

    def place_needle(self, withdrawn_mm: float | None, moving: bool) -> None:
        if self._source:
            self._source.place_needle(withdrawn_mm, moving)

    def read(self, timeout_s: float = 0.1) -> Block | Silence | None:
        """The next block, a `Silence` once for each outage, or None. A hang may outlast the timeout."""
        if self._blocks:
            return self._blocks.popleft()
        if self._retry_at is not None or not (self._opening and self._opening.info):
            return self._reconnect(timeout_s)
        asked = now()  # an empty answer says nothing of the time since, for which this process may have stood
        try:
            chunks = self._opening.pull(timeout_s)
        except RtscanError as error:
            self._drop_link(_RETRY_AFTER_FLOOD_S if isinstance(error, Flood) else _RETRY_S)
            return self._fall_silent(str(error))
        for chunk in chunks:
            reason = "The amplifier lost samples."
            if self._interrupted:
                chunk.lost, reason, self._interrupted = None, "The amplifier was disconnected.", False
            self._blocks.append(self._timeline.place(chunk, reason))
        if self._blocks:
            self._heard, self._silent, self._changed = now(), False, False
            return self._blocks.popleft()
        quiet_s = asked - max(self._heard, self._source.heard if self._source else -math.inf)
        if quiet_s <= self._silence_s:
            return None
        if quiet_s > self._silence_s + _GIVE_UP_S:
            self._drop_link()
        return self._fall_silent(self._opening.why_silent(self._silence_s))

    def _fall_silent(self, reason: str) -> Silence | None:
        known, self._silent = self._silent, True
        return None if known else Silence(reason)

    def _close_opening(self) -> None:
        opening, self._opening = self._opening, None
        if opening:
            self.closing_fault = opening.close()

    def _drop_link(self, retry_s: float = _RETRY_S) -> None:
        """The next read closes it. That may hang too, and must not delay the news of the silence."""
        self._interrupted, self._retry_at = True, now() + retry_s

    def _reconnect(self, timeout_s: float) -> Silence | None:
        if self._retry_at is not None:
            self._close_opening()
            if (wait_s := self._retry_at - now()) > 0:
                time.sleep(min(wait_s, timeout_s))
                return None
            self._opening, self._retry_at = Opening(self._name, self._make), None
        assert self._opening
        try:
            device = self._opening.wait(timeout_s)
        except RtscanError:
            self._drop_link()
            return None
        if device in (None, self._device):
            self._heard = now()
            return None
        self._drop_link()
        known, self._changed = self._changed, True
        reason = "The amplifier came back with another rate or other channels: set it as it was."
        return None if known else Silence(reason)


def open_amplifier(settings: kinds.AmplifierSettings) -> Amplifier:
    delay_s, contacts = settings.delay_ms / 1000, len(settings.contact_mm) or 1
    return Amplifier(custom.name_in(settings), _driver(settings), delay_s, settings.silence_s, contacts)


def _driver(settings: kinds.AmplifierSettings) -> Source | Callable[[], AmplifierDriver]:
    match settings:
        case kinds.SimulatorSettings():
            from rtscan_drivers.amplifiers.simulator import Simulator

            return Simulator(settings)
        case kinds.LslSettings():
            from rtscan_drivers.amplifiers.lsl import LslSource

            return LslSource(settings)
        case kinds.NidaqmxSettings():
            from rtscan_drivers.amplifiers.ni import NiSource

            return NiSource(settings)
        case kinds.SoundcardSettings():
            from rtscan_drivers.amplifiers.soundcard import Soundcard

            return Soundcard(settings)
        case kinds.QuattrocentoSettings():
            from rtscan_drivers.amplifiers.quattrocento import Quattrocento

            return Quattrocento(settings)
        case kinds.TcpSettings():
            from rtscan_drivers.amplifiers.tcp import TcpAmplifier

            return lambda: TcpAmplifier(settings)
        case kinds.CustomAmplifierSettings():
            return lambda: custom.build(settings.driver, AmplifierDriver, settings)  # type: ignore[type-abstract]
