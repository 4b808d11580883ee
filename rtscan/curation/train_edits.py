"""A train's edits and earlier annotations, in the folder `rtscan-review` beside it."""

import datetime
import hashlib
import shutil
from pathlib import Path

import numpy as np

from rtscan.curation.edits import Seen, Selection
from rtscan.errors import RtscanError
from rtscan.files.guards import reading
from rtscan.files.outputs import never, writing
from rtscan.files.session.edits import EditLog, may_write
from rtscan.files.trains import Annotation, Train, annotation_path, read_train_annotation, write_annotation

FOLDER = "rtscan-review"


def log_of(path: Path) -> EditLog:
    return EditLog(path.with_name(FOLDER) / f"{path.name}.edits", own_file=True)


def digest(path: Path) -> str:
    with reading(path, "a train"), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]


def look(path: Path, train: Train, train_digest: str) -> tuple[Seen, str | None]:
    """What the annotation file holds now, and why it cannot be used if it cannot."""
    try:
        annotation = read_train_annotation(path, train)
    except RtscanError as error:
        return Seen(train_digest, None), f"{error} Saving keeps a copy of it in {FOLDER}."
    if annotation is None:
        return Seen(train_digest, None), None
    dropped = np.setdiff1d(np.flatnonzero(train.finite), annotation.chosen).tolist()
    return Seen(train_digest, Selection(tuple(dropped), (annotation.onset, annotation.end))), None


def save(path: Path, train: Train, annotation: Annotation) -> None:
    """An annotation that is there already is copied first."""
    old = annotation_path(path)
    if old.exists():
        if not may_write(old):
            raise RtscanError(f"{old} is read-only, so it is not replaced: allow writing to it.")
        written = datetime.datetime.fromtimestamp(old.stat().st_mtime)
        copy = path.with_name(FOLDER) / f"{old.stem}.{written:%Y%m%d-%H%M%S}.{digest(old)[:8]}{old.suffix}"
        with writing(copy, never) as partial:
            shutil.copyfile(old, partial)
    write_annotation(path, train, annotation, copied=True)
