"""How kernels are compiled.

A plain function that calls nothing of ours is compiled as it is: `_loss = inlined(loss)`.
"""

import functools
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from engine.numerics.kernel_cache import KernelCache
from engine.time_limit import compiling

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs numba's reference counting, which would double a path's cost.
# Division by zero gives inf or NaN, which the comparisons at zero volatility rely on.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}


class _CompileTimer(event.Listener):  # type: ignore[misc]
    """Keeps compiling, and loading from the cache, off the clock that enforces `max_work`."""

    def on_start(self, _: object) -> None:
        if not compiling.depth:
            compiling.since = time.thread_time()
        compiling.depth += 1

    def on_end(self, _: object) -> None:
        compiling.depth -= 1
        if not compiling.depth:
            compiling.seconds += time.thread_time() - compiling.since


event.register("numba:compiler_lock", _CompileTimer())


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


class _PrivateCallees(JITCodeLibrary):  # type: ignore[misc]
    """An entry point's machine code, which calls only its own copy of each callee.

    numba links callees weakly, so the copy that a process met first would run. Copies are optimised
    apart and fuse different multiplications with additions: a process that had compiled a kernel
    would then get other last digits than one that loaded it from disk.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal


class _EntryPointCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _PrivateCallees(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def kernel(function: F) -> F:
    """A compiled function for other kernels to call."""
    return cast(F, _Callee(function))


def inlined(function: F) -> F:
    """A kernel that is always merged into its caller: for hot functions with many arguments."""
    return cast(F, _Callee(function, forceinline=True))


def entry_point(function: F) -> F:
    """A kernel that Python calls. It is cached on disk with all its callees."""
    compiled = numba.njit(nogil=True, pipeline_class=_EntryPointCompiler, **_OPTIONS)(function)
    compiled._cache = KernelCache(compiled)  # `cache=True` would miss a change in a callee
    return cast(F, compiled)
