"""What stands between a path and a reader or writer: checks, limits and plain messages."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtscan.errors import RtscanError
from rtscan.files.libraries import library_fault

MOST_BYTES = 8 * 2**30
MOST_SAMPLES = 2**30
MOST_CHANNELS = 4096
MOST_NESTING = 32
MOST_VARIABLES = 100_000
_EXTRAS = {"bioread": "biopac", "nptdms": "tdms"}
_FOLDER_ENTRIES = ("*.rh[ds]", *("*/" * depth + "structure.oebin" for depth in range(4)))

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
