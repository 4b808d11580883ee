"""An output appears whole or not at all, and replaces only what its writer says that it may."""

import contextlib
import hashlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rtscan.errors import RtscanError

Replaceable = Callable[[Path], bool]
"""Tells from a file's content whether it is an earlier output that can be made again."""

_MAT_DATE_BYTES = 116


def never(_: Path) -> bool:
    return False


def refuse_precious(path: Path, replaceable: Replaceable) -> None:
    """A file that is there must be empty, or else `replaceable`."""
    if path.exists() and not (path.is_file() and _may_go(path, replaceable)):
        raise RtscanError(
            f"{path} exists and is no earlier output of this kind that rtscan can make again, "
            "so it is never overwritten: choose another name."
        )


def _may_go(path: Path, replaceable: Replaceable) -> bool:
    with contextlib.suppress(RtscanError, OSError):
        return not path.stat().st_size or replaceable(path)
    return False


@contextmanager
def writing(path: Path, replaceable: Replaceable) -> Iterator[Path]:
    """Gives a path to write in place of `path`, which then appears whole or not at all.

    Files written beside the given path come along, and `path` itself comes last. None of them takes
    the place of a file that `refuse_precious` keeps, unless it is that file over again.
    """
    with scratch_folder(path.parent, path) as folder:
        yield folder / path.name
        written = sorted(folder.iterdir(), key=lambda file: file.name == path.name)
        for file in written:
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())
        for file in written:
            if not _same_content(file, path.with_name(file.name)):
                refuse_precious(path.with_name(file.name), replaceable)
        for file in written:
            file.replace(path.with_name(file.name))


@contextmanager
def scratch_folder(parent: Path, target: Path) -> Iterator[Path]:
    """A hidden folder in which `target` is put together. It is removed, with whatever is left in it."""
    # Not tempfile's folder: on Windows, files moved out of it stay closed to other users.
    folder = parent / f".rtscan-{uuid.uuid4().hex[:8]}"
    try:
        folder.mkdir()
        yield folder
    except OSError as error:
        raise RtscanError(
            f"Cannot write {target} ({error.strerror or error}): mend that or write elsewhere."
        ) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _same_content(new: Path, old: Path) -> bool:
    if not old.is_file() or old.stat().st_size != new.stat().st_size:
        return False
    with new.open("rb") as ours, old.open("rb") as theirs:
        if ours.read(_MAT_DATE_BYTES).startswith(b"MATLAB"):  # its first line says when it was written
            theirs.seek(_MAT_DATE_BYTES)
        else:
            ours.seek(0)
        return hashlib.file_digest(ours, "sha256").digest() == hashlib.file_digest(theirs, "sha256").digest()
