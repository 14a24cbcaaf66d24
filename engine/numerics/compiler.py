"""How kernels are compiled.

A plain function that calls nothing of ours is compiled as it is: `_loss = inlined(loss)`.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from engine.numerics.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs numba's reference counting, which would double a path's cost.
# Division by zero gives inf or NaN, which the comparisons at zero volatility rely on.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}


class _Callee:
    """A kernel compiled without a way in from Python, which saves a tenth of the compiling.

    Called from Python all the same, as by a test, it compiles a second version.
    """

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.targetoptions = function, _OPTIONS | options
        jit = functools.partial(numba.njit, function, no_cfunc_wrapper=True, **self.targetoptions)
        self._for_kernels, self._for_python = jit(no_cpython_wrapper=True), functools.cache(jit)
        self._numba_type_ = getattr(self._for_kernels, "_numba_type_", None)  # None without JIT

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python()(*arguments, **keywords)


def kernel(function: F) -> F:
    """A compiled function for other kernels to call."""
    return cast(F, _Callee(function))


def inlined(function: F) -> F:
    """A kernel that is always merged into its caller: for hot functions with many arguments."""
    return cast(F, _Callee(function, forceinline=True))


def entry_point(function: F) -> F:
    """A kernel that Python calls. It is cached on disk with all its callees."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = KernelCache(compiled)  # `cache=True` would miss a change in a callee
    return cast(F, compiled)
