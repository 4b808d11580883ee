"""Which muscle to simulate. Light to import, since rig files and `--help` need it."""

from typing import Annotated, Literal

import msgspec

Preset = Literal["healthy", "neurogenic", "myopathic", "clinic"]


class MuscleSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    preset: Preset = "healthy"
    contraction_percent: Annotated[float, msgspec.Meta(ge=0, le=30)] = 3.0
    """Effort, as a share of the maximum voluntary contraction. No unit fires below about 1."""
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0
    """Draws the anatomy, the firings and the noise."""
    start_depth_mm: Annotated[float, msgspec.Meta(ge=3, le=200)] = 12.0
    """Where the scan starts. The muscle is made thick enough to reach it."""
