"""How kernels are compiled, and where the machine code is kept."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from engine import clock, discount
from engine.version import digest

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs numba's reference counting, which would double a path's cost.
# Division by zero gives inf or NaN, which the comparisons at zero volatility rely on.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}


def _cache_folder() -> str | None:
    """A folder named after every compiled source, since numba misses a change in a callee."""
    sources = [*Path(__file__).parent.glob("*.py"), Path(clock.__file__), Path(discount.__file__)]
    try:
        root = os.environ.get("BONDBRIDGE_KERNEL_DIR")
        if not root:
            root = f"{os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache'}/bondbridge"
        folder = Path(root, f"kernels-{digest(sources)}")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None  # nowhere to write: every process compiles for itself
    return str(folder)


_CACHE = _cache_folder()


def kernel(function: F) -> F:
    """A compiled function for other kernels to call."""
    return cast(F, numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A kernel that is always merged into its caller: for hot functions with many arguments."""
    return cast(F, numba.njit(no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry_point(function: F) -> F:
    """A kernel that Python calls. It is cached on disk with all its callees."""
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
    try:
        return cast(F, numba.njit(cache=_CACHE is not None, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = theirs
