"""What the page asks of the server."""

from typing import Annotated

import msgspec

from rtscan.curation import edits
from rtscan.curation.edits import Index
from rtscan.details import Polarity


class Focus(msgspec.Struct, frozen=True, omit_defaults=True):
    """What the page looks at. What is left out, or is no longer there, the server picks."""

    unit: Index | None = None
    position: Index | None = None
    merging: bool = False
    other: Index | None = None
    """The unit that `unit` is shown merged with."""
    nudge_ms: Annotated[float, msgspec.Meta(ge=-5, le=5)] = 0.0
    """How much later than the best match would have it that unit is laid."""
    recorded: bool = False
    """Whether a unit's potentials are drawn with the hum and the other units left in."""
    single: bool = False
    """Whether the unit's single discharges are shown, with its stability."""
    train: Index | None = None
    align: bool = False
    onset: Index | None = None
    end: Index | None = None
    """With `onset`, markers that are being dragged."""


class Change(msgspec.Struct, frozen=True):
    revision: str
    """That of the view on which the change was made."""
    focus: Focus = Focus()
    edit: edits.UnitEdit | edits.Relabel | edits.Step | edits.Annotate | None = None
    """None saves a train's annotation."""
    polarity: Polarity | None = None
    """In place of an edit: what a session's details are to say."""
