"""Tables of numbers in text: CSV, TSV, and the exports of LabChart and other acquisition programs."""

from rtscan.files.readers.table.channels import read

__all__ = ["read"]
