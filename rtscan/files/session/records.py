"""The rows of a session besides its samples and results. Sample indices are on the amplifier's counter."""

import msgspec

from rtscan.sites import ONE_CONTACT


class Channel(msgspec.Struct, frozen=True):
    """One signal of a stream.

    Attributes:
        name: As the amplifier or the recording has it.
        unit: That of its samples; `a.u.` where the scale is not known.
    """

    name: str
    unit: str = "mV"


class Stream(msgspec.Struct, frozen=True):
    """Channels that were sampled together.

    Attributes:
        fs: The sampling rate, in Hz.
        channels: In the order in which they are stored.
        needle: Index of the scanning needle's channel. Only a session's first stream has one.
        name: As the recording has it; it may be empty.
        offset_s: When this stream's sample 0 was taken, in s from sample 0 of the first stream.
        contact_mm: How far up the shaft each contact of the needle lies, in mm. Their channels begin with
            `needle`.
    """

    fs: float
    channels: tuple[Channel, ...]
    needle: int | None = 0
    name: str = ""
    offset_s: float = 0.0
    contact_mm: tuple[float, ...] = ONE_CONTACT

    @property
    def amplitude_unit(self) -> str:
        """The unit of the needle's channel."""
        return self.channels[self.needle or 0].unit


class Gap(msgspec.Struct, frozen=True):
    """Samples that the amplifier took, or should have, and that never arrived.

    Attributes:
        start: The first sample, on the amplifier's counter.
        stop: One past the last sample.
        exact: False where the amplifier could not count the loss, so that the length is an estimate.
        reason: Why they were lost, where that is known.
    """

    start: int
    stop: int
    exact: bool = True
    reason: str = ""


class Take(msgspec.Struct, frozen=True):
    """One attempt at the window of a position.

    Attributes:
        position: Counts from 0 in the order visited.
        depth_mm: The needle's depth, in mm.
        start: The first sample, on the amplifier's counter.
        stop: One past the last sample.
        spoiled: Why this take is not to be analysed. A position has at most one take that is.
    """

    position: int
    depth_mm: float
    start: int
    stop: int
    spoiled: str | None = None


class Event(msgspec.Struct, frozen=True):
    """Something that happened during a run, dated by both the amplifier's counter and the computer's clock.

    Attributes:
        kind: `state`, `move`, `alarm`, `note` or `stage`; readers should pass over kinds that they do not
            know.
        text: What happened, or the note.
        sample: The newest sample when it happened.
        time: Seconds since 1970, UTC.
        depth_mm: The needle's depth then, in mm.
    """

    kind: str
    text: str
    sample: int
    time: float
    depth_mm: float | None = None
