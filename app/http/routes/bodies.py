"""What routes/books.py has yet to take from `app.http.bodies`."""

import math

from fastapi import Request

from app.http.bodies import body_chunks
from app.http.envelope import MAX_WAIT
from engine.spec.problems import refuse

__all__ = ["body_chunks", "wait_of"]


def wait_of(request: Request) -> float:
    try:
        seconds = float(request.query_params.get("wait", 0))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds <= MAX_WAIT:
        raise refuse("wait", f"must be a number of seconds from 0 to {MAX_WAIT}")
    return seconds
