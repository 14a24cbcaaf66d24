"""A parent's children: those that it has submitted, and those that it plans to.

A client cannot cancel a job that a book has yet to reach. A book may plan 100,000, so their ids are
packed into a few fields of its scratch hash.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from redis import Redis
from redis.client import Pipeline

from workers.store import keys
from workers.store.open_job import OpenJob

PARENT = "job:"
"""Before the id of an owner that is a job."""


def watch_if_open(pipe: Pipeline, parent_id: str) -> bool:
    """Whether a parent is open. One that ended meanwhile would never release its child."""
    pipe.watch(keys.job(parent_id))  # type: ignore[no-untyped-call]
    return bool(pipe.sismember(keys.OPEN, parent_id))


def add_parent(child: OpenJob, parent_id: str) -> None:
    child.submission.owners.add(PARENT + parent_id)
    child.pipe.sadd(keys.children(parent_id), child.state.id)
    child.pipe.expire(keys.children(parent_id), child.settings.result_ttl)


def resume(parent: OpenJob) -> None:
    """Enqueue the parent's next slices, now that one of its children has ended."""
    parent.slicing.child_ended = True
    parent.enqueue_slices()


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
