"""How kernels are compiled, and where the machine code is kept."""

import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from engine.version import digest

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs numba's reference counting, which would double a path's cost.
# Division by zero gives inf or NaN, which the comparisons at zero volatility rely on.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}


def _compiled_in(module: ModuleType, seen: set[str]) -> Iterator[bytes]:
    """All that can reach the machine code of a module's kernels.

    That is its source, the constants that it holds wherever they were defined, and the same of
    each module from which it has a kernel, a named tuple or the module itself. So a kernel calls
    only kernels, and an entry point stands after the imports that it needs.
    """
    if module.__name__ in seen or not module.__name__.startswith("engine."):
        return
    seen.add(module.__name__)
    yield Path(inspect.getfile(module)).read_bytes()
    for name, value in sorted(vars(module).items()):
        if isinstance(value, ModuleType):
            yield from _compiled_in(value, seen)
        elif isinstance(value, Dispatcher) or (
            isinstance(value, type) and issubclass(value, tuple)
        ):
            yield from _compiled_in(sys.modules[value.__module__], seen)
        elif _is_constant(value):
            yield f"{name}={value!r}".encode()
        elif isinstance(value, np.ndarray):
            yield name.encode() + value.tobytes()


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | complex | np.generic)


def _cache_folder(module: ModuleType) -> str | None:
    """A folder named after all that is compiled in, since numba misses a change in a callee."""
    key = digest([Path(__file__).read_bytes(), *_compiled_in(module, set())])
    try:
        root = os.environ.get("BONDBRIDGE_KERNEL_DIR")
        if not root:
            root = f"{os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache'}/bondbridge"
        folder = Path(root, f"kernels-{key}")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None  # nowhere to write: every process compiles for itself
    return str(folder)


def kernel(function: F) -> F:
    """A compiled function for other kernels to call."""
    return cast(F, numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A kernel that is always merged into its caller: for hot functions with many arguments."""
    return cast(F, numba.njit(no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry_point(function: F) -> F:
    """A kernel that Python calls. It is cached on disk with all its callees."""
    folder = _cache_folder(sys.modules[function.__module__])
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return cast(F, numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = theirs
