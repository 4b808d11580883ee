"""Everything the science reads and writes."""

from rtscan.files.results import read_result, write_result
from rtscan.files.scans import open_scan, write_scan

__all__ = ["open_scan", "read_result", "write_result", "write_scan"]
