"""Keys for ZeroMQ CURVE, which encrypts a link between machines and lets only known viewers in.

A run admits every public key, `*.key`, in its `rig` folder.
"""

import shutil
from pathlib import Path

import zmq.auth

from rtscan.errors import RtscanError

RIG, VIEWER = "rig", "viewer"


def make_keys(folder: Path) -> None:
    """A folder for each side, with its own secret key and the other's public one."""
    try:
        folder.mkdir(mode=0o700, parents=True)
        for side in (RIG, VIEWER):
            (folder / side).mkdir(mode=0o700)
        for side, other in ((RIG, VIEWER), (VIEWER, RIG)):
            public, secret = zmq.auth.create_certificates(folder / side, side)
            Path(secret).chmod(0o600)
            shutil.copy(public, folder / other)
    except FileExistsError as error:
        raise RtscanError(
            f"{folder} already exists and keys are never overwritten; name a new folder."
        ) from error
    except OSError as error:
        raise RtscanError(
            f"Cannot write keys to {folder} ({error.strerror}); choose another folder."
        ) from error


def key_pair(folder: Path, side: str | None = None) -> tuple[bytes, bytes]:
    """The public and secret key of `side`, or of whichever side the folder is."""
    path = folder / f"{side or VIEWER}.key_secret"
    public, secret = _load(path if side else min(folder.glob("*.key_secret"), default=path))
    if secret is None:
        raise _unusable(path)
    return public, secret


def rig_key(folder: Path) -> bytes:
    return _load(folder / f"{RIG}.key")[0]


def _load(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError) as error:
        raise _unusable(path) from error
    if any(len(key) != 40 for key in (public, secret) if key is not None):
        raise _unusable(path)
    return public, secret


def _unusable(path: Path) -> RtscanError:
    return RtscanError(
        f"{path} is missing or holds no key; give a folder that `rtscan keys` made for this side."
    )
