"""Read the open jobs of earlier formats. Those that have ended need no change.

Format 2 changed how a job's slices are recorded. Format 3 keeps a book's terms in its manifest,
where earlier ones had a copy in each issuer.
"""

import json
from collections.abc import Callable
from typing import Any

from redis.client import Pipeline
from rq import Queue
from rq.job import Job

from workers.store import keys
from workers.store.records import Submission
from workers.store.slicing import Slicing

FORMAT_1_FIELD = "ledger"
"""Holds both the submission and the slicing."""
_FORMAT_1_SLICES = "bondbridge:tickets"
_FORMAT_2_TERMS = ("valuation_date", "rates", "risk", "scenarios")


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


def current_manifest(stored: bytes, issuer_request: Callable[[int], str]) -> dict[str, Any]:
    """A book's manifest in today's form. `issuer_request` gives the JSON of an issuer by number.

    The issuers may keep their copies of the terms, and their lines lack only optional fields.
    """
    manifest: dict[str, Any] = json.loads(stored)
    if manifest["format"] > 1:
        return manifest
    totals = manifest.pop("totals", {})
    if manifest.pop("of_issuers", False):
        # An issuer that could not be read has no request. If none has, these terms are enough.
        names = [{"name": scenario["name"]} for scenario in totals["scenarios"]]
        terms = {"risk": totals["risk"] is not None, "scenarios": names}
        requests = filter(None, map(issuer_request, range(manifest["requests"])))
        first = json.loads(next(requests, "{}"))
        terms |= {name: first[name] for name in _FORMAT_2_TERMS if name in first}
        manifest["header"] = {"terms": terms}
    return manifest | {"format": 2}
