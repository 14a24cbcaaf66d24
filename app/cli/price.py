"""`bondbridge price`: answer a request in this process, with no server."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

from tqdm import tqdm

from app.decoding import decode_json, validated
from app.settings import Limits
from engine.planning import REQUESTS, solve
from engine.spec.problems import refuse
from engine.spec.requests import FirmRequest


def price_json(body: bytes, kind: str | None, limits: Limits) -> str:
    """The result as JSON. Raises RequestError."""
    data = decode_json(body, limits)
    if kind is not None and kind not in REQUESTS:
        raise refuse("--kind", f"must be one of {', '.join(REQUESTS)}")
    request = validated(REQUESTS[kind or _kind_of(data)], data, limits)
    with progress_bar() as show:
        result = solve(request, max_work=limits.max_work, on_progress=show)
    return result.model_dump_json(indent=2)


def _kind_of(data: Any) -> str:
    """The kind that has a field of its own in `data`; a plain price if none has."""
    given = (data.keys() if isinstance(data, dict) else set()) - FirmRequest.model_fields.keys()
    matching = (kind for kind, model in REQUESTS.items() if given & model.model_fields.keys())
    return next(matching, "price")


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """A function that shows the share done, on standard error and only if that is a terminal."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1.0, bar_format=layout, leave=False, disable=not sys.stderr.isatty()) as bar:

        def show(share: float) -> None:
            bar.update(max(min(share, 0.999) - bar.n, 0))

        yield show
