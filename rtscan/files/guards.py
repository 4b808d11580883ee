"""What stands between a path and a reader or writer: checks, limits, plain messages, whole outputs."""

import hashlib
import logging
import os
import shutil
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.overwriting import Replaceable, refuse_precious

MOST_BYTES = 8 * 2**30
MOST_SAMPLES = 2**30
MOST_CHANNELS = 4096
MOST_NESTING = 32
MOST_VARIABLES = 100_000
_MAT_DATE_BYTES = 116
_EXTRAS = {"bioread": "biopac", "nptdms": "tdms"}
_FOLDER_ENTRIES = ("info.rh[ds]", *("*/" * depth + "structure.oebin" for depth in range(4)))

warn = logging.getLogger("rtscan.files").warning


def check_input(path: Path) -> None:
    if path.is_dir():
        entry = next((file for pattern in _FOLDER_ENTRIES for file in sorted(path.glob(pattern))), None)
        raise RtscanError(f"{path} is a folder: name a file in it{f', such as {entry}' if entry else ''}.")
    if not path.exists():
        raise RtscanError(f"{path} does not exist: check the name and the folder.")
    if not path.is_file():
        raise RtscanError(f"{path} is not an ordinary file: save its content to one.")


def check_output(path: Path, endings: tuple[str, ...] = (".npz", ".mat")) -> None:
    if path.suffix.lower() not in endings:
        raise RtscanError(f"Cannot tell what to write to {path}: end its name in {' or '.join(endings)}.")
    if path.is_dir():
        raise RtscanError(f"{path} is a folder: name a file to write.")
    if not path.parent.is_dir():
        raise RtscanError(f"The folder {path.parent} does not exist: create it or write elsewhere.")
    if not os.access(path.parent, os.W_OK):
        raise RtscanError(f"The folder {path.parent} may not be written to: write elsewhere.")


def check_bytes(path: Path, size: float) -> None:
    if size > MOST_BYTES:
        raise RtscanError(f"{path} holds more than {MOST_BYTES >> 30} GiB: split it into shorter files.")


def check_samples(path: Path, count: float) -> None:
    if count > MOST_SAMPLES:
        raise RtscanError(f"{path} has over {MOST_SAMPLES:,} samples a channel: split it into shorter files.")


def check_channels(path: Path, count: int) -> None:
    if count > MOST_CHANNELS:
        raise RtscanError(f"{path} has over {MOST_CHANNELS:,} channels: save only those that you need.")


def check_tree(path: Path, depth: int, variables: int) -> None:
    if depth > MOST_NESTING:
        raise RtscanError(f"{path} nests over {MOST_NESTING} levels deep: save the signal on its own.")
    if variables > MOST_VARIABLES:
        raise RtscanError(f"{path} holds over {MOST_VARIABLES:,} arrays: save the signal on its own.")


def warn_truncated(path: Path) -> None:
    warn("%s is cut short, so only what it still holds is read: copy it again if there is more.", path)


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turns whatever a library raises into one sentence that says whose fault it is, and hushes warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except RtscanError:
        raise
    except PermissionError:
        raise RtscanError(f"{path} may not be read: check its permissions, or close it elsewhere.") from None
    except MemoryError:
        raise RtscanError(f"{path} does not fit in memory: split it into shorter files.") from None
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        wanted = f'"rtscan[{_EXTRAS[package]}]"' if package in _EXTRAS else package
        raise RtscanError(
            f"Reading {path} needs the package {package}: run `pip install {wanted}`."
        ) from None
    except Exception as error:
        from rtscan.files.libraries import library_fault

        if fault := library_fault(error):
            raise RtscanError(f"{path} cannot be read, as {fault}.") from error
        raise RtscanError(f"{path} is damaged or is not {kind}: copy or save it again.") from error


@contextmanager
def overheard(library: str) -> Iterator[list[str]]:
    """Collects what a library that is already imported would log to the terminal."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            messages.append(record.getMessage())
        return False

    names = [name for name in logging.root.manager.loggerDict if name.partition(".")[0] == library]
    for name in names:
        logging.getLogger(name).addFilter(keep)
    try:
        yield messages
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(keep)


@contextmanager
def writing(path: Path, replaceable: Replaceable | None = None) -> Iterator[Path]:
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
