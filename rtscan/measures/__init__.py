"""Measures of potentials and of scanning-MUPs."""

from rtscan.measures.classical import classical_scan
from rtscan.measures.comparison import Trial, compare_methods
from rtscan.measures.errors import waveform_errors
from rtscan.measures.firing import firing_statistics
from rtscan.measures.parameters import Parameters, mup_parameters
from rtscan.measures.scanning import profile
from rtscan.measures.smoothing import smoothed
from rtscan.measures.table import COLUMNS, inverted, measure_unit, measure_units
from rtscan.measures.thresholds import Thresholds
from rtscan.measures.triggered import triggered_average

__all__ = [
    "COLUMNS",
    "Parameters",
    "Thresholds",
    "Trial",
    "classical_scan",
    "compare_methods",
    "firing_statistics",
    "inverted",
    "measure_unit",
    "measure_units",
    "mup_parameters",
    "profile",
    "smoothed",
    "triggered_average",
    "waveform_errors",
]
