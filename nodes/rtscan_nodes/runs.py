"""How a user's programs find that user's runs on this machine: a private file for each."""

import contextlib
import os
import time
from pathlib import Path

import msgspec

from rtscan.errors import RtscanError


class LocalRun(msgspec.Struct, frozen=True):
    address: str
    secret: str
    keys: str | None
    session: str
    pid: int
    born: float
    """When the process began, since process ids come round again."""


def private_folder() -> Path:
    if folder := os.environ.get("RTSCAN_RUNS"):
        return Path(folder)
    base = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(base, "rtscan", "runs").expanduser()


def write_private(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(content)


def _born(pid: int) -> float | None:
    import psutil

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return process.create_time()
    return None


def announce(address: str, secret: str, keys: str | None, session: Path) -> Path | None:
    """The file, for its maker to remove. A home that cannot be written is no reason not to scan."""
    run = LocalRun(address, secret, keys, str(session), os.getpid(), _born(os.getpid()) or 0.0)
    try:
        local_runs()  # clears out those that were killed
        path = private_folder() / f"{run.pid}-{address.rpartition(':')[2]}.json"
        write_private(path, msgspec.json.encode(run))
    except (OSError, UnicodeError):
        return None
    return path


def local_runs() -> list[LocalRun]:
    runs = []
    for path in sorted(private_folder().glob("*-*.json")):
        with contextlib.suppress(OSError, msgspec.DecodeError):
            run = msgspec.json.decode(path.read_bytes(), type=LocalRun)
            born = _born(run.pid)
            if born is None:
                path.unlink()
            elif abs(born - run.born) < 60:  # the figure moves when the computer's clock is set
                runs.append(run)
    return runs


def find_run(wait_s: float = 5.0) -> LocalRun:
    """This user's one run on this machine, with its `address` and `secret`.

    Args:
        wait_s: How long to wait for one that is being launched, in s.
    """
    return only_run('as Client("HOST:PORT")', wait_s)


def only_run(how: str = "with --connect", wait_s: float = 5.0) -> LocalRun:
    """`how` tells the user the way to give an address, which differs between a command and a script."""
    deadline = time.monotonic() + wait_s
    while not (runs := local_runs()) and time.monotonic() < deadline:
        time.sleep(0.1)
    if not runs:
        raise RtscanError(f"No run was found on this machine; start one, or give its address {how}.")
    if len(runs) > 1:
        choices = ", ".join(f"{run.address} ({Path(run.session).name})" for run in runs)
        raise RtscanError(
            f"There are {len(runs)} runs on this machine; choose from {choices}, and give the address {how}."
        )
    return runs[0]
