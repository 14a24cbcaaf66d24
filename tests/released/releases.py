"""The released commits. Each has a folder with its OpenAPI file and its `interface.json`."""

import json
from pathlib import Path

HERE = Path(__file__).parent
RELEASES = ("a8757ad", "3b7d921")


def recorded(release, name):
    """The `openapi` or the `interface` of a release."""
    return json.loads((HERE / release / f"{name}.json").read_bytes())
