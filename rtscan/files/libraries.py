"""Whether a reader failed through a fault of a library, so that the file is not blamed for it."""

import importlib.metadata
import inspect
import re
import traceback
from types import FrameType

_READERS = ("bioread", "edfio", "h5py", "neo", "nptdms", "pyxdf", "scipy", "soundfile", "wfdb")
_BOUND = re.compile(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)")
_WRONG_CALL = re.compile(r"(keyword|positional)(-only)? argument")


def library_fault(error: Exception) -> str:
    """The cause and its remedy, or nothing if the error speaks against the file."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    loading = [_package(frame) for frame in frames if frame.f_code.co_name == "<module>"]
    loading += [error.name.partition(".")[0]] if isinstance(error, ImportError) and error.name else []
    unloaded = [name for name in loading if name != "rtscan"]
    used = [name for name in _READERS if any(name in _packages_in_reach(frame) for frame in frames)]
    for name in (*unloaded, *used):
        if least := _unmet_bound(name):
            return f'{_named(name)} is too old: run `pip install "{name}>={least}"`'
    kind = type(error).__name__
    if unloaded:
        return f"{_named(unloaded[0])} fails to load ({kind}): run `pip install --upgrade {unloaded[0]}`"
    if used and _is_mismatch(error):
        return (
            f"{_named(used[0])} failed ({kind}): if other programs open the file, "
            f"run `pip install --upgrade rtscan {used[0]}`, and report it if that does not help"
        )
    return ""


def _is_mismatch(error: Exception) -> bool:
    """What code raises when it meets another version than it was written for. Bad bytes seldom do."""
    if isinstance(error, AttributeError):
        return "'NoneType'" not in str(error)
    return isinstance(error, TypeError) and bool(_WRONG_CALL.search(str(error)))


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _packages_in_reach(frame: FrameType) -> set[str]:
    """A call that a library refuses leaves no frame of its own, so the caller's imports count too."""
    if _package(frame) != "rtscan":
        return {_package(frame)}
    values = *frame.f_globals.values(), *frame.f_locals.values()
    modules = (inspect.getmodule(each) for each in values if inspect.ismodule(each) or callable(each))
    return {module.__name__.partition(".")[0] for module in modules if module}


def _unmet_bound(name: str) -> str:
    try:
        installed, required = importlib.metadata.version(name), importlib.metadata.requires("rtscan")
    except importlib.metadata.PackageNotFoundError:
        return ""
    for bound in filter(None, map(_BOUND.match, required or ())):
        if bound[1].lower() == name and _numbers(installed) < _numbers(bound[2]):
            return bound[2]
    return ""


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _named(name: str) -> str:
    try:
        return f"the library {name} {importlib.metadata.version(name)}"
    except importlib.metadata.PackageNotFoundError:
        return f"the library {name}"
