"""The engine's fingerprint. Identical bits are promised for one fingerprint on one processor."""

import hashlib
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

RELEASE = "0.1.0"


def digest(sources: Iterable[Path]) -> str:
    """A hash of these files and of the numerical libraries' versions."""
    hasher = hashlib.sha256()
    for library in ("numba", "numpy", "scipy"):
        hasher.update(version(library).encode())
    for source in sorted(sources):
        hasher.update(source.name.encode())
        hasher.update(source.read_bytes())
    return hasher.hexdigest()[:12]


FINGERPRINT = digest(Path(__file__).parent.rglob("*.py"))
ENGINE_VERSION = f"{RELEASE}+{FINGERPRINT}"
