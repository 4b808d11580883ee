"""The one analysis behind live, replayed and offline scans."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from rtscan.arrays import Floats
from rtscan.by_site import at_sites
from rtscan.errors import RtscanError
from rtscan.method import Method, Recall
from rtscan.model import Flag, Result, Scan, Update, Window
from rtscan.settings import AnalysisSettings, changed, check_rate
from rtscan.sites import ONE_CONTACT, checked_contacts, sites_of

_DEFAULTS = AnalysisSettings()


class Analysis:
    """Takes a scan's windows in order. The same samples always give the same result, bit for bit.

    Args:
        fs: The sampling rate, from 4,000 to 100,000 Hz.
        settings: The analysis settings.
        recall: Gives the samples of a position that was pushed before. Windows are read again at the end, so
            without it they are all kept in memory.
        contact_mm: How far up the shaft each contact lies from the deepest, in mm. With several, a window's
            samples are contacts × samples.
    """

    def __init__(
        self,
        fs: float,
        settings: AnalysisSettings = _DEFAULTS,
        recall: Recall | None = None,
        contact_mm: Sequence[float] = ONE_CONTACT,
    ) -> None:
        from rtscan.signal.quality import Inspector  # numba is slow to import

        check_rate(fs)
        self.fs = float(fs)
        self.settings = changed(settings, {})
        kept: list[Floats] = []
        self._kept = None if recall else kept
        self._source = recall or kept.__getitem__
        self._contact_mm = checked_contacts(contact_mm)
        self._method = _method(self.fs, self.settings, self._recall, self._contact_mm)
        self._inspectors = [Inspector(self.fs) for _ in self._contact_mm]
        self._depths: list[float] = []
        self._starts: list[int] = []
        self._flags: list[tuple[Flag, ...]] = []

    def prepare(self) -> None:
        """Call it while waiting for the next window, which then takes less time. It changes no result."""
        self._method.prepare()

    def push(self, window: Window) -> Update:
        """Analyse one window, and say what it changed in the units on show.

        Args:
            window: The next position's, counting from 0.
        """
        from rtscan.signal.contacts import compared

        if window.position != len(self._depths):
            raise RtscanError(
                f"Window {window.position} came where {len(self._depths)} was due: "
                "push each position once, in order from 0."
            )
        samples, contacts = _single(window.samples), len(self._contact_mm)
        if not samples.ndim or samples.shape[:-1] != ((contacts,) if contacts > 1 else ()):
            wanted = f"{contacts} contacts, a row each" if contacts > 1 else "one channel"
            raise RtscanError(f"A window has the shape {samples.shape}: give the samples of {wanted}.")
        if self._kept is not None:
            self._kept.append(samples)
        rows = np.atleast_2d(samples)
        flags = compared(rows, [each.flags(row) for each, row in zip(self._inspectors, rows, strict=True)])
        findings = self._method.push(replace(window, samples=samples), *flags)
        self._depths.append(window.depth_mm)
        self._starts.append(window.start)
        self._flags.append(flags)
        each = tuple(map(int, flags)) if contacts > 1 else ()
        return Update(window.position, window.depth_mm, reduce(or_, flags), findings, each)

    def finish(self) -> Result:
        """Decide again with the whole scan in view. The result replaces every update."""
        from rtscan.measures.long_average import with_averages

        def window_at(site: int) -> Window:
            at = int(sites.position[site])
            samples = np.atleast_2d(self._recall(at))[sites.contact[site]]
            return Window(site, float(sites.depth_mm[site]), self._starts[at], samples)

        sites = sites_of(self._depths, self._contact_mm)
        flags = np.array(self._flags, np.int64).reshape(-1, len(self._contact_mm))[
            sites.position, sites.contact
        ]
        result = Result(self.fs, sites.depth_mm, flags, **self._method.finish()._asdict())
        return with_averages(at_sites(result, sites), window_at)

    def _recall(self, position: int) -> Floats:
        return _single(self._source(position))


def check_method(settings: AnalysisSettings, contacts: int) -> None:
    if contacts > 1 and settings.method != "track":
        raise RtscanError(
            f"The method {settings.method} takes a needle with one contact, not {contacts}: "
            "use track, or analyse one of them alone."
        )


def _method(fs: float, settings: AnalysisSettings, recall: Recall, contact_mm: Sequence[float]) -> Method:
    """Only the chosen one is imported, since each brings its kernels."""
    check_method(settings, len(contact_mm))
    if settings.method == "track":
        from rtscan.tracking.tracker import Tracker

        return Tracker(fs, settings, recall, contact_mm)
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
    analysis = Analysis(
        scan.fs, settings, lambda at: scan.emg[..., scan.starts[at] : scan.stops[at]], scan.contact_mm
    )
    if not (progress and findings):
        analysis._method.go_unwatched()
    for window in scan.windows():
        update = analysis.push(window)
        if progress:
            progress(update)
    return replace(analysis.finish(), amplitude_unit=scan.amplitude_unit, details=scan.details)


def warm_up(fs: float, settings: AnalysisSettings = _DEFAULTS, contacts: int = 1) -> None:
    """Load or compile every kernel, by scanning made-up units in hum, so that no real window waits.

    Args:
        fs: The sampling rate, in Hz.
        settings: The analysis settings.
        contacts: How many the needle has.
    """
    if contacts > 1:
        warm_up(fs, settings)
    analysis = Analysis(fs, settings, contact_mm=(0.0, 1.8)[:contacts])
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
        samples = np.array([samples, samples / 2]) if contacts > 1 else samples
        analysis.push(Window(position, 5 - 0.15 * position, position * len(time), samples))
    analysis.finish()


analyze = analyze_scan  # its released name
