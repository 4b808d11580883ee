"""How numba compiles the kernels, and when their cache is stale."""

import contextlib
import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from rtscan.compile_watch import compile_watchers

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_kernels: list["_Kernel"] = []


def compiled(function: Callable[..., Any]) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    _kernels.append(kernel := _Kernel(function, locals={}, targetoptions=dict(_OPTIONS)))
    # With no folder that may be written, each process compiles for itself.
    with contextlib.suppress(RuntimeError):
        kernel._cache = _Cache(function)
    return kernel


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile a kernel anew for each constant that another one passes to it."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's own looks only at the date of a kernel's file, but what the kernel imports is built into it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # In the name, since an old index cannot even be read once a type that it lists has moved.
        self._stamp = _digest(function.__module__)
        kernel, python = re.split(r"-\d+", self._impl.filename_base)
        self._every_version = f"{kernel}-*{python}.*nb[ic]"
        name = f"{kernel}-{self._stamp}{python}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import its whole compiler, which takes longer than loading every kernel."""
        rtsys.initialize(context)
        found = None
        with self._guard_against_spurious_io_errors():
            found = self._load_overload(signature, context)
        if found is None:
            self._remove_stale()
            for watcher in compile_watchers:
                watcher(sum(bool(kernel.overloads) for kernel in _kernels) / len(_kernels))
        return found

    def _remove_stale(self) -> None:
        for path in Path(self.cache_path).glob(self._every_version):
            if self._stamp not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()


@cache
def _digest(name: str) -> str:
    """Of this file, of a module, and of all that the module takes from its package, at whatever remove."""
    modules = [name]
    for module in modules:
        modules += sorted(_imports(module) - set(modules))
    return hashlib.sha256("".join(map(_source, [__name__, *modules])).encode()).hexdigest()[:16]


@cache
def _imports(name: str) -> set[str]:
    package, found = name.partition(".")[0], set()
    for module, names in _IMPORT.findall(_source(name)):
        if module.partition(".")[0] == package:
            found.add(module)
            if _file(module).stem == "__init__":  # the names can be modules
                found |= {f"{module}.{each}" for each in re.findall(r"\w+", names)}
    return found


@cache
def _source(name: str) -> str:
    path = _file(name)
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _file(name: str) -> Path:
    package, *parts = name.split(".")
    path = Path(sys.modules[package].__path__[0], *parts)
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
