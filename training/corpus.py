"""The simulated scans that the weights are fitted on, each taken through the live pass once."""

import hashlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from rtscan.evaluation.reference import Reference
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.final.seen import seen_in
from rtscan.tracking.final.settling import Settled, settle, settle_still
from rtscan.tracking.joint.gallery import Gallery
from rtscan.tracking.joint.uniting import gallery_of
from rtscan.tracking.learned import weights
from rtscan.tracking.linking.history import History
from rtscan.tracking.tracks import Frames
from training.labels import Labels, label
from training.muscles import Recipe

_Kept = TypeVar("_Kept")
_JOINT = ("along", "across", "strands", "strand unit", "strand right")
_LATER = ("stray", "unit", "pure", "whole", "slip", *_JOINT)
"""The networks that `settle` does not ask."""


@dataclass(frozen=True)
class Case:
    """One scan, kept on disk between the stages. The files are this program's own."""

    recipe: Recipe
    folder: Path

    def reference(self) -> Reference:
        return self._kept("scan", self.recipe.simulate)

    def watched(self) -> tuple[Frames, float, Labels, np.ndarray]:
        """The frames as yet unjudged, their scale, their labels, and the depths."""

        def watch() -> tuple[Frames, float, Labels, np.ndarray]:
            reference = self.reference()
            frames, scale = _watched(reference, 0)
            return frames, scale, label(reference, frames), reference.scan.depth_mm

        return self._kept("frames", watch)

    def judged(self) -> tuple[History, Labels, float]:
        """By the weights in use now."""
        frames, scale, labels, depths = self.watched()
        return _history(frames, depths), labels, scale

    def settled(self) -> tuple[History, Labels, Settled]:
        """By the weights in use now."""

        def settled() -> tuple[History, Labels, Settled]:
            history, labels, scale = self.judged()
            windows = windows_of(self.reference(), scale)
            found = settle(history, windows, 1.0) if self.recipe.step_um else settle_still(history, windows)
            return history, labels, found

        return self._kept(f"settled {_weights_but(_LATER)}", settled)

    def gallery(self) -> Gallery:
        """The trains of several contacts, by the weights in use now."""

        def gather() -> Gallery:
            reference, contacts = self.reference(), range(self.recipe.contacts)
            scan, each = (
                reference.scan,
                self._kept("frames", lambda: [_watched(reference, c) for c in contacts]),
            )
            seen = [
                seen_in(_history(frames, scan.depth_mm), windows_of(reference, scale, contact), False, 1.0)
                for contact, (frames, scale) in enumerate(each)
            ]
            return gallery_of(seen, scan.depth_mm, scan.contact_mm)

        return self._kept(f"gallery {_weights_but(_JOINT)}", gather)

    def _kept(self, kind: str, make: Callable[[], _Kept]) -> _Kept:
        path = self.folder / "-".join(map(str, [*vars(self.recipe).values(), kind]))
        if not path.exists():
            unfinished = path.with_name(path.name + "~")
            unfinished.write_bytes(pickle.dumps(make()))
            unfinished.replace(path)
        return pickle.loads(path.read_bytes())


def windows_of(reference: Reference, scale: float, contact: int = 0) -> Windows:
    scan, emg = reference.scan, np.atleast_2d(reference.scan.emg)[contact]
    windows = Windows(scan.fs, lambda at: np.asarray(emg[scan.starts[at] : scan.stops[at]], np.float32))
    windows.scale = scale
    return windows


def _watched(reference: Reference, contact: int) -> tuple[Frames, float]:
    windows = windows_of(reference, 0.0, contact)
    own = (replace(each, samples=np.atleast_2d(each.samples)[contact]) for each in reference.scan.windows())
    pushed = [windows.push(window, committed=False) for window in own]
    return {frame.position: frame for frame in pushed if frame}, windows.scale


def _history(frames: Frames, depths: np.ndarray) -> History:
    history = History()
    for position, depth_mm in enumerate(depths.tolist()):
        history.push(depth_mm, frames.get(position))
    return history


def _weights_but(names: tuple[str, ...]) -> str:
    parts = [part for name, own in sorted(weights().items()) if name not in names for part in own]
    return hashlib.sha256(b"".join(map(np.ndarray.tobytes, parts))).hexdigest()[:8]
