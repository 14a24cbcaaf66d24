"""Machine code on disk, in a folder named after all that is compiled into it."""

import contextlib
import hashlib
import os
import pickle
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, serialize
from numba.core.compiler import CompileResult
from numba.core.types.containers import BaseTuple

from engine.version import digest

_CHECKSUM_BYTES = 32
_UNUSED_SECONDS = 30 * 24 * 3600  # a folder that nothing has loaded for this long is removed


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """The cache of one entry point. Where nothing can be written, each process compiles anew.

    The key is found at the first call, when every callee has been defined. A file begins with a
    hash of the rest, so one that is empty or damaged, as after a power cut, is merely a miss.
    """

    def __init__(self, entry_point: Any) -> None:
        self._entry_point = entry_point

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            file = self._file(signature, context.codegen())
            content = file.read_bytes()
        except (OSError, RuntimeError):  # the second if there is no home folder
            return None
        checksum, data = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(data).digest():
            return None
        with contextlib.suppress(OSError):
            os.utime(file.parent)
        return CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        with contextlib.suppress(OSError, RuntimeError):
            file = self._file(signature, compiled.codegen)
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            data = serialize.dumps(compiled._reduce())
            unfinished = file.with_suffix(f".{uuid.uuid4().hex}")
            try:
                unfinished.write_bytes(hashlib.sha256(data).digest() + data)
                unfinished.replace(file)
            finally:
                unfinished.unlink(missing_ok=True)
            _remove_unused(file.parent.parent)

    def _folder(self, signature: Any) -> Path:
        parts = [*_compiled_in(self._entry_point, set()), *map(_layout, signature)]
        root = os.environ.get("BONDBRIDGE_KERNEL_DIR")
        if not root:
            root = f"{os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache'}/bondbridge"
        return Path(root, f"kernels-{digest(repr(part).encode() for part in parts)}")

    def _file(self, signature: Any, codegen: Any) -> Path:
        """Each kind of processor has a file of its own."""
        processor = digest([repr(codegen.magic_tuple()).encode()])
        return self._folder(signature) / f"{self._entry_point.__name__}-{processor}.kernel"


def _compiled_in(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[object]:
    """All of `value` that can reach machine code, if code that uses these `names` refers to it.

    That is the bytecode of each of our functions that it calls, and each constant that they read.
    """
    if isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.startswith("engine."):
            yield from _named(vars(value), names, seen)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value.__module__.startswith("engine.") and id(value) not in seen:
            seen.add(id(value))
            cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
            yield from _compiled_in((value.__defaults__, cells), seen)
            yield from _code(value.__code__, value, seen)
    elif hasattr(value, "__wrapped__"):  # a kernel or an intrinsic
        yield sorted(getattr(value, "targetoptions", {}).items())
        yield from _compiled_in(value.__wrapped__, seen)
    elif isinstance(value, type):
        yield value, getattr(value, "_fields", ())
        yield from _compiled_in(tuple(getattr(value, "_field_defaults", {}).values()), seen)
    elif isinstance(value, tuple):
        yield type(value), getattr(value, "_fields", len(value))
        for item in value:
            yield from _compiled_in(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    else:
        yield value if np.isscalar(value) or isinstance(value, np.dtype) else type(value)


def _code(code: CodeType, function: FunctionType, seen: set[int]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames[: code.co_argcount]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code(constant, function, seen)
        elif constant is None or constant is not function.__doc__:
            yield constant
    yield from _named(function.__globals__, code.co_names, seen)


def _named(scope: dict[str, Any], names: tuple[str, ...], seen: set[int]) -> Iterator[object]:
    for name in names:
        if name in scope:
            others = tuple(other for other in names if other != name)
            yield from _compiled_in(scope[name], seen, others)


def _layout(argument: Any) -> object:
    """An argument's type, with the order of each named tuple's fields, which its name omits."""
    if isinstance(argument, BaseTuple):
        named = getattr(argument, "instance_class", None), getattr(argument, "fields", ())
        return named, [_layout(item) for item in argument]
    return str(argument)


def _remove_unused(root: Path) -> None:
    """A process that still runs such kernels has them in memory."""
    for folder in root.glob("kernels-" + "[0-9a-f]" * 12):
        if time.time() - folder.stat().st_mtime > _UNUSED_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)
