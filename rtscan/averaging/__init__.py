"""One waveform from a train of potentials."""

from rtscan.averaging.methods import METHODS, aligned, average

__all__ = ["METHODS", "aligned", "average"]
