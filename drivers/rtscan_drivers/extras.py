"""Vendor libraries, which are installed only by those who need them."""

import importlib
from typing import Any

from rtscan.errors import RtscanError

_LIBRARIES = {
    "pylsl": ("lsl", "liblsl does not load: install it from conda-forge, or point PYLSL_LIB at it"),
    "nidaqmx": ("ni", "it does not load: install it again"),
    "sounddevice": ("sound", "PortAudio does not load: install it (libportaudio2 on Debian and Ubuntu)"),
}


def require(module: str) -> Any:
    extra, native_remedy = _LIBRARIES[module]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise RtscanError(f'This device needs {module}: run pip install "rtscan[{extra}]".') from error
    except (OSError, RuntimeError) as error:
        raise RtscanError(f"{module} is installed, but {native_remedy}.") from error
