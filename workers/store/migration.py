"""Read the open jobs of format 1. Those that have ended are alike in both formats."""

import json

from redis.client import Pipeline
from rq import Queue
from rq.job import Job

from workers.store import keys
from workers.store.records import Submission
from workers.store.slicing import Slicing

FORMAT_1_FIELD = "ledger"
"""Holds both the submission and the slicing."""
_FORMAT_1_SLICES = "bondbridge:tickets"


def from_format_1(pipe: Pipeline, job_id: str, stored: bytes) -> tuple[Submission, Slicing]:
    """Keep the submission. The slices and blocks are another engine's, so they are deleted."""
    old = json.loads(stored)
    for slice_id, one in old["slices"].items():
        pipe.lrem(Queue.redis_queue_namespace_prefix + one["place"], 1, slice_id)
        pipe.delete(Job.key_for(slice_id))
        pipe.hdel(_FORMAT_1_SLICES, slice_id)
    blocks = (f"blocks:{first}" for first in old["batches"])
    pipe.hdel(keys.job(job_id), FORMAT_1_FIELD, "state", *blocks)
    return Submission.model_validate(old), Slicing()
