"""Array types, and the decorator that compiles loops over them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba, cached on disk, releasing the GIL so that a node keeps serving its sockets.

    Sums may be reordered, which lets them vectorise; NaN and infinity keep their meaning.
    Write plain loops: sorting, or assigning one array to another, takes numba seconds to compile,
    and numpy's reductions make each process import much of the compiler.
    """
    from rtscan.compiling import compiled  # numba is slow to import

    return cast(_Function, compiled(function))
