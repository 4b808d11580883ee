"""A needle that other software moves, followed by its LSL markers."""

import asyncio
import collections

from rtscan.files.markers import parse_depth
from rtscan_drivers.clock import now
from rtscan_drivers.lsl import Inlet, StreamError
from rtscan_drivers.steppers.faults import Cause, StepperFault
from rtscan_drivers.steppers.markers import Marker
from rtscan_drivers.steppers.settings import ExternalSettings

_POLL_S = 0.003
_OLDEST_STAMP_S = 5.0


class MarkerInlet:
    def __init__(self, settings: ExternalSettings) -> None:
        self._stream = settings.stream
        self._inlet: Inlet | None = None
        self._unread: collections.deque[tuple[bytes | float, float]] = collections.deque()
        self._depth_mm: float | None = None

    async def connect(self) -> None:
        await self.close()
        try:
            self._inlet = await asyncio.to_thread(Inlet, self._stream)
        except StreamError as error:
            raise StepperFault(Cause.DISCONNECTED, str(error)) from error
        if self._inlet.info.channel_count() != 1 or self._inlet.info.nominal_srate() > 1000:
            await self.close()
            raise self._garbled("is no stream of markers", "name the one with a single channel of positions")

    async def next(self) -> Marker:
        """Cancelling it loses no marker."""
        while not self._unread:
            if self._inlet is None:
                raise StepperFault(Cause.DISCONNECTED, f"The LSL stream {self._stream!r} is not open.")
            try:
                values, stamps, correction_s = self._inlet.pull(0.0, 64)
            except StreamError as error:
                raise StepperFault(Cause.DISCONNECTED, str(error)) from error
            self._unread.extend(zip(values[:, 0].tolist(), (stamps + correction_s).tolist(), strict=True))
            if not self._unread:
                await asyncio.sleep(_POLL_S)
        value, moment = self._unread.popleft()
        try:
            depth_mm = parse_depth(value)
        except (ValueError, RecursionError) as error:
            raise self._garbled(f"sent {str(value)[:40]}", "send `moving` or a depth in mm") from error
        if not -0.1 < now() - moment < _OLDEST_STAMP_S:
            raise self._garbled("is stamped by another clock", "stamp markers with LSL's local_clock")
        before, self._depth_mm = self._depth_mm, depth_mm
        if None not in (before, depth_mm) and before != depth_mm:
            raise self._garbled("changed depth unannounced", "send `moving` before each step")
        return Marker(moment, depth_mm)

    async def close(self) -> None:
        inlet, self._inlet, self._depth_mm = self._inlet, None, None
        self._unread.clear()
        if inlet:
            await asyncio.to_thread(inlet.close)

    def _garbled(self, what: str, remedy: str) -> StepperFault:
        return StepperFault(Cause.GARBLED, f"The LSL stream {self._stream!r} {what}: {remedy}.")
