"""Which muscle to simulate. Light to import, since rig files and `--help` need it."""

from typing import Annotated, Literal, get_args

import msgspec

from rtscan.errors import RtscanError

Preset = Literal[
    "healthy",
    "neurogenic",
    "myopathic",
    "clinic",
    "drag",
    "sway",
    "rests",
    "als",
    "living",
    "monopolar",
    "irregular",
    "random",
    "anything",
    "arm",
    "patient",
]
"""A preset's place here seeds its muscles, so a new one goes last."""


class MuscleSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Which muscle to simulate. A preset and seed give the same one at every contraction and rate.

    Attributes:
        preset: Its health, and how it and the subject behave, such as `healthy`, `myopathic` or `living`.
        contraction_percent: Effort, in percent of the maximum voluntary contraction. No unit fires below
            about 1.
        seed: Draws the anatomy, the firings and the noise.
        start_depth_mm: Where the scan starts, in mm. The muscle is made thick enough to reach it.
    """

    preset: Preset = "healthy"
    contraction_percent: Annotated[float, msgspec.Meta(ge=0, le=30)] = 3.0
    seed: Annotated[int, msgspec.Meta(ge=0)] = 0
    start_depth_mm: Annotated[float, msgspec.Meta(ge=3, le=200)] = 12.0

    def check(self) -> None:
        """Raise `RtscanError` for a value out of range, which msgspec does only when it decodes."""
        for field in msgspec.structs.fields(self):
            value = getattr(self, field.name)
            try:
                msgspec.convert(value.item() if hasattr(value, "item") else value, field.type)
            except msgspec.ValidationError as error:
                choices = f"choose from {', '.join(get_args(Preset))}"
                remedy = choices if field.name == "preset" else str(error).replace("`", "").lower()
                raise RtscanError(f"The muscle's {field.name} cannot be {value!r}: {remedy}.") from None
