"""A train of potentials under review: its three averages, their markers and their parameters."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from rtscan.arrays import Floats, Ints
from rtscan.averaging import average
from rtscan.curation.edits import Average, Selection
from rtscan.measures import Parameters, Thresholds, mup_parameters
from rtscan.measures.parameters import delimited
from rtscan.measures.shape import centred
from rtscan.model import Trace, Window
from rtscan.signal.alignment import cut
from rtscan.signal.quality import mended
from rtscan.tracking.hum import hum
from rtscan.tracking.wideband import moving_mean

AUTOMATIC = "automatic"
_WANDER_S = 0.05  # each way, which makes whole cycles of either mains
_CLIP_MEDIANS = 4


@dataclass(frozen=True, eq=False)
class Potentials:
    rows: Floats
    """Potentials × samples. One that holds NaN is never averaged."""
    fs: float
    calibrated: bool = True
    automatic: Floats | None = None
    """The trace that the analysis made of them."""

    def kept(self, selection: Selection) -> Ints:
        return np.setdiff1d(np.flatnonzero(np.isfinite(self.rows).all(1)), selection.dropped)

    def curves(self, selection: Selection) -> dict[str, Floats]:
        kept = self.rows[self.kept(selection)]
        methods = get_args(Average) if len(kept) else ()
        found = {method: average(kept, self.fs, method, align=False) for method in methods}
        return found if self.automatic is None else {AUTOMATIC: self.automatic, **found}


@dataclass(frozen=True, eq=False)
class Reading:
    curves: dict[str, Floats]
    chosen: str
    limits: tuple[int, int]
    """Those of the selection, or else the automatic ones of the chosen curve."""
    parameters: dict[str, Parameters]
    """Of each curve, all between the same limits."""


def read(potentials: Potentials, selection: Selection, thresholds: Thresholds) -> Reading:
    curves, fs, calibrated = potentials.curves(selection), potentials.fs, potentials.calibrated
    chosen = selection.average or ("swsa" if potentials.automatic is None else AUTOMATIC)
    limits = selection.limits
    if limits is None and chosen in curves:
        limits = delimited(curves[chosen], fs, None, thresholds, calibrated)[1]
    if limits is None or limits[0] == limits[1]:
        limits = 0, potentials.rows.shape[1] - 1
    parameters = {
        name: mup_parameters(curve, fs, limits=limits, thresholds=thresholds, calibrated=calibrated)
        for name, curve in curves.items()
    }
    return Reading(curves, chosen, (int(limits[0]), int(limits[1])), parameters)


def cut_out(window: Window, trace: Trace, fs: float) -> Floats:
    """The signal round each firing, less the mains hum and its own baseline. Other units stay in it."""
    samples, length = np.array(mended(window.samples), np.float32), len(trace.waveform)
    starts = np.array(trace.firings * fs - window.start - length // 2, np.float64)
    # Potentials would hide the hum or pass for it, so this unit's are taken out, and other peaks cut off.
    padded = np.pad(samples, length)
    for start in np.clip(np.rint(starts).astype(int) + length, 0, len(samples) + length):
        padded[start : start + length] -= trace.waveform
    quiet = padded[length:-length] - moving_mean(padded[length:-length], round(_WANDER_S * fs))
    bound = _CLIP_MEDIANS * np.median(np.abs(quiet))
    samples -= hum(np.clip(quiet, -bound, bound), fs)
    return centred(cut(samples, starts, length))[0]
