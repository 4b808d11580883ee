"""The simulated scans that the weights are fitted on, each taken through the live pass once."""

import hashlib
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtscan.evaluation.reference import Reference
from rtscan.tracking.decomposing.windows import Windows
from rtscan.tracking.final.settling import Settled, settle, settle_still
from rtscan.tracking.learned import weights
from rtscan.tracking.linking.history import History
from rtscan.tracking.tracks import Frames
from training.labels import Labels, label
from training.muscles import Recipe

_LATER = ("stray", "unit", "pure", "whole", "slip")
"""The networks that `settle` does not ask."""


@dataclass(frozen=True)
class Case:
    """One scan, kept on disk between the stages. The files are this program's own."""

    recipe: Recipe
    folder: Path

    def reference(self) -> Reference:
        path = self._path("scan")
        if not path.exists():
            _store(path, self.recipe.simulate())
        return pickle.loads(path.read_bytes())

    def watched(self) -> tuple[Frames, float, Labels, np.ndarray]:
        """The frames as yet unjudged, their scale, their labels, and the depths."""
        path = self._path("frames")
        if not path.exists():
            reference = self.reference()
            windows = windows_of(reference, 0.0)
            pushed = (windows.push(window, committed=False) for window in reference.scan.windows())
            frames = {frame.position: frame for frame in pushed if frame}
            _store(path, (frames, windows.scale, label(reference, frames), reference.scan.depth_mm))
        return pickle.loads(path.read_bytes())

    def judged(self) -> tuple[History, Labels, float]:
        """By the weights in use now."""
        frames, scale, labels, depths = self.watched()
        history = History()
        for position, depth_mm in enumerate(depths.tolist()):
            history.push(depth_mm, frames.get(position))
        return history, labels, scale

    def settled(self) -> tuple[History, Labels, Settled]:
        """By the weights in use now."""
        earlier = [part for name, parts in sorted(weights().items()) if name not in _LATER for part in parts]
        path = self._path(
            "settled " + hashlib.sha256(b"".join(map(np.ndarray.tobytes, earlier))).hexdigest()[:8]
        )
        if not path.exists():
            history, labels, scale = self.judged()
            windows = windows_of(self.reference(), scale)
            settled = settle(history, windows, 1.0) if self.recipe.step_um else settle_still(history, windows)
            _store(path, (history, labels, settled))
        return pickle.loads(path.read_bytes())

    def _path(self, kind: str) -> Path:
        return self.folder / "-".join(map(str, [*vars(self.recipe).values(), kind]))


def windows_of(reference: Reference, scale: float) -> Windows:
    scan = reference.scan
    windows = Windows(scan.fs, lambda at: np.asarray(scan.emg[scan.starts[at] : scan.stops[at]], np.float32))
    windows.scale = scale
    return windows


def _store(path: Path, value: object) -> None:
    unfinished = path.with_name(path.name + "~")
    unfinished.write_bytes(pickle.dumps(value))
    unfinished.replace(path)
