"""The engine's fingerprint. Identical bits are promised for one fingerprint on one processor."""

import hashlib
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

RELEASE = "0.1.0"


def digest(parts: Iterable[bytes]) -> str:
    """A hash of these parts and of the versions of Python and the numerical libraries."""
    hasher = hashlib.sha256(_library_versions())
    for part in parts:
        hasher.update(hashlib.sha256(part).digest())
    return hasher.hexdigest()[:12]


@cache
def _library_versions() -> bytes:
    """Python's own counts too: since 3.12, for example, `sum` of floats rounds less."""
    libraries = map(version, ("numba", "numpy", "scipy", "QuantLib"))
    return " ".join([sys.implementation.cache_tag, *libraries]).encode()


_ENGINE = Path(__file__).parent

FINGERPRINT = digest(
    source.relative_to(_ENGINE).as_posix().encode() + source.read_bytes()
    for source in sorted(_ENGINE.rglob("*.py"))
)
ENGINE_VERSION = f"{RELEASE}+{FINGERPRINT}"
