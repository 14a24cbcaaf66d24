"""A job as it is submitted, and as it is read back."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, cast

from pydantic import BaseModel

from engine.spec.calibration import CalibrationRequest
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic
from engine.spec.requests import FirmRequest
from engine.version import FINGERPRINT
from workers.store.connection import UnavailableError

FORMAT = 3
"""The version of a job's record. A release that changes the record still reads earlier ones."""

Status = Literal["queued", "running", "finished", "failed", "cancelled"]

_encode = json.JSONEncoder(sort_keys=True, separators=(",", ":"), check_circular=False).encode


class Computable(Protocol):
    """Any request of the engine's."""

    kind: ClassVar[str]

    def canonical(self) -> dict[str, Any]:
        """The request as JSON with every default filled in."""


class JobRequest(NamedTuple):
    """What to compute."""

    id: str
    kind: str
    request: bytes
    method: str = ""  # this and the covenant are labels for the metrics
    covenant: str = ""
    scratch: dict[str, bytes] | None = None  # inputs too bulky for `request`

    @classmethod
    def of(cls, request: Computable) -> "JobRequest":
        canonical = request.canonical()
        text = _encode(canonical)
        if "-0.0," in text or "-0.0}" in text or "-0.0]" in text:
            text = _encode(_without_negative_zero(canonical))
        covenant = getattr(request, "covenant", None)
        labels = _method(request), covenant.type if covenant else ""
        return cls.for_payload(request.kind, text.encode(), *labels)

    @classmethod
    def for_payload(
        cls, kind: str, payload: bytes, method: str = "", covenant: str = ""
    ) -> "JobRequest":
        """The id is a hash of the kind, the canonical payload and the engine's fingerprint."""
        digest = hashlib.sha256(f"{kind}\n{FINGERPRINT}\n".encode() + payload)
        return cls(digest.hexdigest()[:32], kind, payload, method, covenant)


def _method(request: Computable) -> str:
    """What a job for this request does: never `auto`, which tells an operator nothing."""
    if isinstance(request, CalibrationRequest) or not isinstance(request, FirmRequest):
        return request.kind
    if isinstance(request.method, Analytic) or isinstance(request.covenant, Endogenous):
        return "analytic"
    return request.method.name


def _without_negative_zero(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_negative_zero(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_negative_zero(item) for item in value]
    return value + 0.0 if isinstance(value, float) else value


class Caller(NamedTuple):
    """Who wants a job, and on what terms."""

    owner: str
    request_id: str
    max_work: float  # kept with the job, so that every worker plans alike


class Submission(BaseModel):
    """What is kept of an open job's request and callers."""

    kind: str
    method: str
    covenant: str
    request_id: str
    max_work: float
    owners: set[str]
    bulk: bool  # whether its slices wait among the children of books
    accepted_at: float


class LaterFormatError(UnavailableError):
    """The job is a later release's."""


class JobState(NamedTuple):
    """A job at one moment."""

    id: str
    status: Status
    progress: float = 0.0
    engine: str = FINGERPRINT
    outcome: bytes | None = None  # JSON: the result if finished, the problem if failed

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


JOB_STATE_FIELDS = ("format", "status", "progress", "engine", "outcome")


def job_state_of(job_id: str, values: Sequence[Any]) -> JobState | None:
    """The job whose record has these `JOB_STATE_FIELDS`, or None if there is no record."""
    version, status, progress, engine, outcome = values
    if version is None:
        return None
    if int(version) > FORMAT:
        raise LaterFormatError("This job was stored by a later release of bondbridge.")
    return JobState(
        job_id, cast(Status, status.decode()), float(progress), engine.decode(), outcome
    )
