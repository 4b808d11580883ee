"""The named arrays of `.npz`, `.npy` and `.mat` files, at any nesting."""

from rtscan.files.variables.store import Variables, read_store, read_variables

__all__ = ["Variables", "read_store", "read_variables"]
