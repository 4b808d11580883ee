"""The one analysis behind live, replayed and offline scans."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rtscan.arrays import Floats
from rtscan.errors import RtscanError
from rtscan.method import Method, Recall
from rtscan.model import Result, Scan, Update, Window
from rtscan.settings import AnalysisSettings, changed, check_rate

_DEFAULTS = AnalysisSettings()


class Analysis:
    """Takes a scan's windows in order. The same samples always give the same result, bit for bit.

    Args:
        fs: The sampling rate, from 4,000 to 100,000 Hz.
        settings: The analysis settings.
        recall: Gives the samples of a position that was pushed before. Windows are read again at the end, so
            without it they are all kept in memory.
    """

    def __init__(
        self, fs: float, settings: AnalysisSettings = _DEFAULTS, recall: Recall | None = None
    ) -> None:
        from rtscan.signal.quality import Inspector  # numba is slow to import

        check_rate(fs)
        self.fs = float(fs)
        self.settings = changed(settings, {})
        kept: list[Floats] = []
        self._kept = None if recall else kept
        self._source = recall or kept.__getitem__
        self._method = _method(self.fs, self.settings, self._recall)
        self._inspector = Inspector(self.fs)
        self._depths: list[float] = []
        self._starts: list[int] = []
        self._flags: list[int] = []

    def prepare(self) -> None:
        """Call it while waiting for the next window, which then takes less time. It changes no result."""
        self._method.prepare()

    def push(self, window: Window) -> Update:
        """Analyse one window, and say what it changed in the units on show.

        Args:
            window: The next position's, counting from 0.
        """
        if window.position != len(self._depths):
            raise RtscanError(
                f"Window {window.position} came where {len(self._depths)} was due: "
                "push each position once, in order from 0."
            )
        samples = _single(window.samples)
        if samples.ndim != 1:
            raise RtscanError(f"A window has the shape {samples.shape}: give the samples of one channel.")
        if self._kept is not None:
            self._kept.append(samples)
        flags = self._inspector.flags(samples)
        findings = self._method.push(replace(window, samples=samples), flags)
        self._depths.append(window.depth_mm)
        self._starts.append(window.start)
        self._flags.append(flags)
        return Update(window.position, window.depth_mm, flags, findings)

    def finish(self) -> Result:
        """Decide again with the whole scan in view. The result replaces every update."""
        from rtscan.measures.long_average import with_averages

        result = Result(
            self.fs,
            np.array(self._depths, np.float64),
            np.array(self._flags, np.int64),
            **self._method.finish()._asdict(),
        )
        return with_averages(
            result, lambda at: Window(at, self._depths[at], self._starts[at], self._recall(at))
        )

    def _recall(self, position: int) -> Floats:
        return _single(self._source(position))


def _method(fs: float, settings: AnalysisSettings, recall: Recall) -> Method:
    """Only the chosen one is imported, since each brings its kernels."""
    if settings.method == "track":
        from rtscan.tracking.tracker import Tracker

        return Tracker(fs, settings, recall)
    from rtscan.thesis.method import ThesisMethod

    return ThesisMethod(fs, settings, recall)


def _single(samples: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):  # what float32 cannot hold is flagged
        return np.array(samples, np.float32)


def analyze_scan(
    scan: Scan,
    settings: AnalysisSettings = _DEFAULTS,
    progress: Callable[[Update], object] | None = None,
    *,
    findings: bool = True,
) -> Result:
    """Analyse a whole scan as `rtscan.analyze` does, for a program that follows the progress.

    Args:
        scan: The needle's signal and its windows.
        settings: The analysis settings.
        progress: Called with each window's update.
        findings: Whether the updates say what changed. It is quicker without, and the result is the same.
    """
    analysis = Analysis(scan.fs, settings, lambda at: scan.emg[scan.starts[at] : scan.stops[at]])
    if not (progress and findings):
        analysis._method.go_unwatched()
    for window in scan.windows():
        update = analysis.push(window)
        if progress:
            progress(update)
    return replace(analysis.finish(), amplitude_unit=scan.amplitude_unit, details=scan.details)


def warm_up(fs: float, settings: AnalysisSettings = _DEFAULTS) -> None:
    """Load or compile every kernel, by scanning made-up units in hum, so that no real window waits.

    Args:
        fs: The sampling rate, in Hz.
        settings: The analysis settings.
    """
    analysis = Analysis(fs, settings)
    time = np.arange(round(0.75 * fs)) / fs
    noise = np.random.default_rng(0)
    # Period, width, lag and silent positions: two alike units, a satellite of the first, one that pauses.
    parts = (
        (0.097, 3e-4, 0, ()),
        (0.089, 3.5e-4, 0, ()),
        (0.097, 1.5e-4, 0.008, ()),
        (0.113, 5e-4, 0, (0, 5, 6, 7)),
    )
    for position in range(12):
        samples = noise.normal(0, 0.005, len(time)) + 0.02 * np.sin(2 * np.pi * 50 * time)
        for period, width, lag, silent in parts:
            since = time + 0.75 * position - lag
            unsteady = since + 0.008 * np.sin(since * 2.4 / period)  # or it would be no motor unit
            phase = (unsteady % period - period / 2) / width
            size = (position not in silent) * (0.5 + 3 / (1 + (position - 5) ** 2 / 9))
            samples += size * phase * np.exp(-(phase**2))
        samples += 0.3 * np.exp(-((((time + 0.75 * position) % 0.161 - 0.08) / 1e-4) ** 2))  # a stimulator
        analysis.push(Window(position, 5 - 0.15 * position, position * len(time), samples))
    analysis.finish()


analyze = analyze_scan  # its released name
