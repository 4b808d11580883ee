"""Whether a signal's size fits the unit that it is read in."""

import math
from pathlib import Path

import numpy as np

from rtscan.arrays import Floats
from rtscan.files.contents import Channel
from rtscan.files.guards import warn
from rtscan.model import UNCALIBRATED

_LARGEST_EMG_MV = 200.0
# Below the noise of any amplifier, and above strong EMG whose volts are taken for mV.
_LEAST_RMS_MV, _LEAST_SPAN_MV = 0.001, 0.05


def warn_of_scale(path: Path, channel: Channel, emg: Floats) -> None:
    span = float(np.fmax.reduce(emg)) - float(np.fmin.reduce(emg))
    if channel.unit == UNCALIBRATED:
        warn(
            "%s states no gain or unit, so amplitudes are uncalibrated (a.u.): "
            "--unit or --gain calibrates them.",
            path,
        )
    elif _LARGEST_EMG_MV < span < math.inf:
        warn(
            "The signal of %s spans %.0f mV, far more than needle EMG does: correct --unit, "
            "or if it was amplified, say 1000 times, give --gain %g.",
            path,
            span,
            1000 * channel.gain,
        )
    elif 0 < span < _LEAST_SPAN_MV and np.nanstd(emg, dtype=np.float64) < _LEAST_RMS_MV:
        warn(
            "The signal of %s spans %.2g µV, too small to be EMG in mV: if it is in volts, give --unit V.",
            path,
            1000 * span,
        )
