"""One node's process, as its supervisor sees it."""

import contextlib
import subprocess
import threading

from rtscan_nodes.internal import CODEC, HUNG_TICKS, Launch, Report
from rtscan_nodes.spawn import spawn

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Threaded sums differ in their last bits, and the nodes would fight for the cores."""


class Child:
    """It is kept from the terminal's Ctrl-C, which the supervisor turns into an orderly end."""

    def __init__(self, launch: Launch) -> None:
        self.name, self.life = launch.name, launch.life
        self.report = Report()
        self.silent_ticks = 0
        self.gone = False
        """Whether its death has been dealt with."""
        self.process = spawn("rtscan_nodes", launch.name, stdout=subprocess.DEVNULL, env=ONE_THREAD)
        frames = CODEC.pack(launch).frames(0)
        self._feeder = threading.Thread(target=self._feed, args=(frames,), daemon=True)
        self._feeder.start()

    @property
    def is_dead(self) -> bool:
        """Or as good as: it has given up, or hangs."""
        return bool(self.report.error or self.silent_ticks > HUNG_TICKS or self.process.poll() is not None)

    @property
    def settled(self) -> bool:
        """Whether it has nothing more for the session file."""
        return self.gone or (self.report.done and not self.report.unstored)

    def end(self) -> None:
        self.gone = True
        self.process.kill()
        self.process.wait()
        self._feeder.join()
        with contextlib.suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()

    def _feed(self, frames: list[bytes]) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError):  # it died first
            while frames:
                self.process.stdin.write(len(frames[0]).to_bytes(8))
                self.process.stdin.write(frames.pop(0))
            self.process.stdin.flush()
