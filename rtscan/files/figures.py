"""Figures as files, marked so that a later one can tell them from anybody else's."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from rtscan.errors import RtscanError
from rtscan.files.guards import check_output
from rtscan.files.outputs import Replaceable, refuse_precious, writing
from rtscan.files.overwriting import OWN_MARK, is_figure, is_figure_by

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENDINGS = (".png", ".svg", ".pdf")


def check_figure(path: Path) -> None:
    """Call before long work."""
    check_output(path, ENDINGS)
    refuse_precious(path, is_figure)


def write_figure(path: Path, figure: "Figure", dpi: int = 120, replaceable: Replaceable = is_figure) -> None:
    metadata = {"Creator": OWN_MARK} if path.suffix.lower() in ENDINGS else None
    with writing(path, replaceable) as partial:
        figure.savefig(partial, dpi=dpi, metadata=metadata)


def figures_by(maker: str, paths: Iterable[Path]) -> list[Path]:
    """Those of `paths` that are there, as `maker` wrote them."""
    found = []
    for path in paths:
        with contextlib.suppress(OSError):
            if path.is_file() and is_figure_by(path, maker):
                found.append(path)
    return found


def remove_outdated(figures: Iterable[Path]) -> None:
    for path in figures:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise RtscanError(
                f"The outdated figure {path} cannot be removed ({error.strerror}): close it, and run again."
            ) from None
