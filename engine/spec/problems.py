"""Refusals: the exception that names a field, and its form on the wire (RFC 9457)."""

from engine.spec.base import Result


class FieldError(Result):
    """What is wrong with one field."""

    field: str
    """Dotted path of the field, such as `rates.zero_rates.0`."""
    message: str
    """The cause, and the cure where there is one."""


class Problem(Result):
    """An error, as RFC 9457 describes it."""

    type: str = "about:blank"
    """A URI for the kind of problem."""
    title: str
    """A short summary."""
    status: int
    """The HTTP status code."""
    detail: str
    """The problem in words."""
    errors: tuple[FieldError, ...] = ()
    """The fields at fault."""


class RequestError(ValueError):
    """A request that cannot be answered as it stands."""

    def __init__(self, *errors: FieldError) -> None:
        super().__init__("; ".join(f"{error.field}: {error.message}" for error in errors))
        self.errors = errors

    @property
    def problem(self) -> Problem:
        return Problem(title="Invalid request", status=422, detail=str(self), errors=self.errors)


def refuse(field: str, message: str) -> RequestError:
    return RequestError(FieldError(field=field, message=message))
