"""The engine's fingerprint. Identical bits are promised for one fingerprint on one processor."""

import hashlib
from importlib.metadata import version
from pathlib import Path

RELEASE = "0.1.0"


def digest(folder: Path) -> str:
    """A hash of the Python sources below `folder` and of the numerical libraries' versions."""
    hasher = hashlib.sha256()
    for library in ("numba", "numpy", "scipy"):
        hasher.update(version(library).encode())
    for source in sorted(folder.rglob("*.py")):
        hasher.update(source.relative_to(folder).as_posix().encode())
        hasher.update(source.read_bytes())
    return hasher.hexdigest()[:12]


FINGERPRINT = digest(Path(__file__).parent)
ENGINE_VERSION = f"{RELEASE}+{FINGERPRINT}"
