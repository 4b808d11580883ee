"""The settings of an analysis: the `[analysis]` table of a rig file, stored with every result."""

from typing import Annotated, Literal

import msgspec

MethodName = Literal["phc"]


class AnalysisSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    method: MethodName = "phc"
    trace_ms: Annotated[float, msgspec.Meta(ge=10, le=100)] = 20.0
    """Length of each trace of a scanning-MUP."""
