"""The jobs that an open job will want but may not have submitted yet, so that none is cancelled.

A book may plan 100,000, so their ids are packed into a few fields of its scratch hash.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from redis import Redis

from workers.store import keys


def planned_children(job_ids: Iterable[str]) -> dict[str, bytes]:
    """Fields for the parent's scratch hash."""
    marks = defaultdict(list)
    for field, mark in map(_field_and_mark, job_ids):
        marks[field].append(mark)
    return {field: b" ".join(found) for field, found in marks.items()}


def future_parent(redis: Redis, job_id: str) -> str | None:
    """An open job that plans to submit this one."""
    field, mark = _field_and_mark(job_id)
    members: Any = redis.smembers(keys.PARENTS)
    parents: list[str] = [member.decode() for member in members]
    with redis.pipeline(transaction=False) as pipe:
        for parent in parents:
            pipe.hget(keys.scratch(parent), field)
        lists = zip(parents, pipe.execute(), strict=True)
    return next((parent for parent, marks in lists if marks and mark in marks), None)


def _field_and_mark(job_id: str) -> tuple[str, bytes]:
    return f"planned:{job_id[:2]}", job_id[2:18].encode()
