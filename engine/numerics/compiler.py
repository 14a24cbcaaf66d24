"""How kernels are compiled.

A plain function that calls nothing of ours is compiled as it is: `_loss = inlined(loss)`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from engine.numerics.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs numba's reference counting, which would double a path's cost.
# Division by zero gives inf or NaN, which the comparisons at zero volatility rely on.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}


def kernel(function: F) -> F:
    """A compiled function for other kernels to call."""
    return cast(F, numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """A kernel that is always merged into its caller: for hot functions with many arguments."""
    return cast(F, numba.njit(no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry_point(function: F) -> F:
    """A kernel that Python calls. It is cached on disk with all its callees."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(compiled)  # `cache=True` would miss a change in a callee
    return cast(F, compiled)
