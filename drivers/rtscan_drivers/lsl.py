"""Finding and opening streams of the Lab Streaming Layer, for samples and markers alike."""

import contextlib
from typing import Any

from rtscan.errors import RtscanError
from rtscan_drivers.clock import now
from rtscan_drivers.extras import require

_TIMEOUT_S = 3.0


class StreamError(RtscanError):
    """A stream cannot be found or opened, or has been lost."""


def list_streams() -> list[str]:
    return sorted(
        f"{info.name()} ({info.type()}, {info.channel_count()} channels, {info.nominal_srate():g} Hz, "
        f"from {info.hostname()})"
        for info in require("pylsl").resolve_streams(1.0)
    )


def lsl_ahead_s() -> float:
    """LSL's clock less ours. They tick alike, but need not share their zero."""
    local_clock = require("pylsl").local_clock
    # Being interrupted between the readings spoils them, so the quickest of a few is taken.
    before, theirs, after = min(((now(), local_clock(), now()) for _ in range(3)), key=lambda t: t[2] - t[0])
    return float(theirs - (before + after) / 2)


class Inlet:
    def __init__(self, name: str) -> None:
        pylsl = require("pylsl")
        self._name = name
        self._ahead_s = lsl_ahead_s()
        # Names are compared here, since a query would take a quote in one for syntax.
        for wait_s in (0.8, 1.5):  # known peers are asked only after 0.5 s
            visible = pylsl.resolve_streams(wait_s)
            if found := [info for info in visible if info.name() == name]:
                break
        else:
            names = ", ".join(sorted({repr(info.name()) for info in visible})) or "none"
            raise StreamError(
                f"No LSL stream is named {name!r} (visible: {names}): start its software, "
                "and let it through the firewall or name its computer in LSL's KnownPeers."
            )
        if len(found) > 1:
            raise StreamError(f"{len(found)} LSL streams are named {name!r}: stop or rename all but one.")
        try:
            # LSL's own recovery would hide the loss.
            self._inlet = pylsl.StreamInlet(found[0], max_buflen=60, recover=False, as_numpy=True)
            self.info = self._inlet.info(_TIMEOUT_S)  # left to the first pull, this can hang for good
            self._correction_s = self._inlet.time_correction(_TIMEOUT_S)  # only the first one blocks
            self._inlet.open_stream(_TIMEOUT_S)
        except RuntimeError as error:
            raise StreamError(
                f"The LSL stream {name!r} is visible but does not open: let it through the firewall."
            ) from error

    def pull(self, timeout_s: float, most: int) -> tuple[Any, Any, float]:
        """Samples, their stamps as sent, and what to add to those to get moments."""
        try:
            samples, stamps = self._inlet.pull_chunk(timeout_s, most, min_samples=1)
        except RuntimeError as error:
            raise StreamError(f"The LSL stream {self._name!r} is lost: start its software again.") from error
        with contextlib.suppress(RuntimeError):  # samples in hand outlive their source
            self._correction_s = self._inlet.time_correction(0.0)
        return samples, stamps, self._correction_s - self._ahead_s

    def close(self) -> None:
        self._inlet = None  # pylsl closes an inlet as it is dropped
