"""Measures of potentials and of scanning-MUPs."""

from rtscan.measures.firing import firing_statistics
from rtscan.measures.parameters import Parameters, mup_parameters
from rtscan.measures.scanning import profile
from rtscan.measures.smoothing import smoothed
from rtscan.measures.table import COLUMNS, measure_unit, measure_units
from rtscan.measures.thresholds import Thresholds

__all__ = [
    "COLUMNS",
    "Parameters",
    "Thresholds",
    "firing_statistics",
    "measure_unit",
    "measure_units",
    "mup_parameters",
    "profile",
    "smoothed",
]
