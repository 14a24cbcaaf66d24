"""Where a job's blocks put what is bulky, to keep it out of the state that every slice saves.

Writing a note twice is harmless, so a block may be computed twice.
"""

import json
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

from engine.spec.base import Spec
from engine.spec.problems import Problem, refuse
from engine.version import FINGERPRINT
from engine.work import Json, Steps
from workers.jobs.errors import JobFailedError
from workers.store import keys
from workers.store.book_records import packed
from workers.store.job_store import StoredJob
from workers.store.open_job import OpenJob
from workers.store.retention import has_room_to_finish

_FIELDS_AT_ONCE = 2000
_NO_ROOM = Problem(
    title="Job store full",
    status=503,
    detail="Redis has no room for this job's results. Post it again later, or in parts.",
)


class Scratch:
    """The scratch hash of an open job."""

    def __init__(self, job: StoredJob) -> None:
        self._job = job

    def keep_notes(self, *notes: Mapping[str, bytes]) -> None:
        """Store these under the engine's name, so that one that takes the job over starts anew."""
        items = ((f"{FINGERPRINT}:{name}", text) for some in notes for name, text in some.items())
        while fields := dict(islice(items, _FIELDS_AT_ONCE)):
            self.write(partial(OpenJob.write_scratch, fields=fields))

    def read_notes(self, names: Sequence[str]) -> list[bytes]:
        return self.read([f"{FINGERPRINT}:{name}" for name in names])

    def read(self, fields: list[str]) -> list[bytes]:
        values: Any = fields and self._job.store.redis.hmget(keys.scratch(self._job.id), fields)
        if None in values:  # nobody hears this if the job has just been cancelled
            raise refuse("body", "is no longer in the job store; post it again")
        return list(values)

    def write(self, write: Callable[[OpenJob], None]) -> None:
        """Make a bulky write, to this hash or to the job's own, if the job is still open."""
        self.require_room()
        self._job.store.edit(self._job.id, write)

    def require_room(self) -> None:
        """Fail the job if Redis is nearly full: jobs that filled it could not even be cancelled."""
        if not has_room_to_finish(self._job.store.redis):
            raise JobFailedError(_NO_ROOM)


class StoredSteps:
    """The `Work` of `Steps` whose blocks are each written once. The state only counts them."""

    def __init__(self, steps: Steps[Spec], job: StoredJob) -> None:
        self._steps, self._scratch, self.method = steps, Scratch(job), steps.method

    def start(self) -> Json:
        return 0

    def remaining(self, state: Json) -> int:
        return self._steps.count - int(state)

    def block(self, index: int, state: Json) -> Json:
        block = json.dumps(self._steps.step(index)).encode()
        self._scratch.keep_notes({f"step:{index}": packed(block)})

    def merge(self, state: Json, block: Json) -> Json:
        return state + 1

    def progress(self, state: Json) -> float:
        return int(state) / self._steps.count

    def result(self, state: Json) -> Spec:
        notes = (self._scratch.read_notes([f"step:{index}"])[0] for index in range(state))
        return self._steps.finish([json.loads(zlib.decompress(note)) for note in notes])
