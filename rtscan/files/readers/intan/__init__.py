"""Intan's RHD and RHS recordings: files that each have a header, or `info.rhd` with the signals beside it."""

from rtscan.files.readers.intan.channels import read

__all__ = ["read"]
