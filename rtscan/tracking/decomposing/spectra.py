"""A potential as a spectrum, in six overlapping bands."""

import numpy as np

from rtscan.arrays import Floats
from rtscan.tracking.grid import RATE

PADDED, BINS = 256, 108
HERTZ = np.fft.rfftfreq(PADDED, 1 / RATE)[:BINS]
EDGES = ((1, 10), (5, 21), (13, 39), (29, 61), (51, 83), (75, 107))
"""Each band's first and last bin: it is centred on 0.2, 0.5, 1, 1.8, 2.6 or 3.6 kHz."""
BANDS = np.array(
    [np.sin(np.pi * np.clip((np.arange(BINS) - low) / (high - low), 0, 1)) for low, high in EDGES], np.float32
)


def band_powers(spectra: Floats) -> Floats:
    return np.asarray(np.einsum("...f,bf->...b", np.square(np.abs(spectra)), np.square(BANDS)))
