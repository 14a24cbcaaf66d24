"""Refuse to load if a user's own `app`, `workers` or `engine` hides the package of that name.

Importing this module makes the check, which must come before any of the three is imported.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

_HOME = Path(__file__).resolve().parents[1]


def _source_of(name: str) -> str | None:
    """The file that `import name` would run, or has run."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None)
    spec = find_spec(name)
    return spec.origin if spec else None


for _name in ("engine", "workers", "app"):
    _source = _source_of(_name)
    if _source is None or Path(_source).resolve().parent != _HOME / _name:
        raise ImportError(
            f"bondbridge's package {_name!r} collides with another module of that name"
            f"{f', {_source}' if _source else ''}. Rename that module, or run bondbridge from "
            "another folder, in an environment of its own.",
            name=_name,
            path=_source,
        )
