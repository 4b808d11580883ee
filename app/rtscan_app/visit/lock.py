"""One program at a time has a visit. The system frees the lock when that ends, however it does."""

import contextlib
import errno
import sys
from collections.abc import Iterator
from pathlib import Path

from rtscan.errors import RtscanError

_LOCK = ".visit.lock"


@contextlib.contextmanager
def locked(folder: Path, remedy: str) -> Iterator[None]:
    """The empty file stays, since removing it would let two programs lock two different ones."""
    try:
        file = (folder / _LOCK).open("ab")
    except OSError as error:
        raise RtscanError(f"Cannot write in {folder} ({error.strerror}); let it be written.") from None
    with file:
        try:
            _lock(file.fileno())
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # any other is a disk that knows no locks
                raise RtscanError(f"A visit is under way in {folder}; {remedy}.") from None
        yield


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
