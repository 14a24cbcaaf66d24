"""From what a Python caller passes to a validated request, and on to its result."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from engine.spec.base import Spec
from engine.spec.parsing import parse
from engine.spec.problems import refuse

S = TypeVar("S", bound=Spec)

Fields = Mapping[str, Any]
"""A request as its JSON would state it."""

OnProgress = Callable[[float], None] | None
"""Called with the estimated share done, from 0 to 1, as long work goes on."""

_SCALARS = frozenset({float, int, str, bool, type(None)})


def as_request(model: type[S], given: S | Fields) -> S:
    return given if isinstance(given, model) else parse(model, fields_of(model, given))


def fields_of(model: type[Spec], given: object) -> Any:
    """A request as a dict that the caller does not hold, so that its reader may change it."""
    if not isinstance(given, model | Mapping):
        raise refuse("body", f"must be a dict or a {model.__name__}, not {type(given).__name__}")
    return plain(given)


def plain(value: Any) -> Any:
    """A copy in which models are dicts, and numpy's and pandas' values are Python's own."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Spec):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(value if _SCALARS.issuperset(map(type, value)) else map(plain, value))
    return plain(value.tolist()) if hasattr(value, "tolist") else value


def solved(request: Any, result: type[S], max_work: float, on_progress: OnProgress) -> S:
    from engine.planning import solve  # late: the command limits numpy's threads before it loads

    answer = solve(request, max_work=max_work, on_progress=on_progress)
    assert isinstance(answer, result)
    return answer
