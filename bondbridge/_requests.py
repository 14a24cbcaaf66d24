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


def request_of(model: type[S], given: S | Fields) -> S:
    if isinstance(given, model):
        return given
    if not isinstance(given, Mapping):
        raise refuse("body", f"must be a dict or a {model.__name__}, not {type(given).__name__}")
    return parse(model, plain(given))


def plain(value: Any) -> Any:
    """A copy in which numpy's and pandas' numbers and arrays are Python's own."""
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return plain(value.tolist()) if hasattr(value, "tolist") else value


def solved(request: Any, result: type[S], max_work: float, on_progress: OnProgress) -> S:
    from engine.planning import solve  # late: the command limits numpy's threads before it loads

    answer = solve(request, max_work=max_work, on_progress=on_progress)
    assert isinstance(answer, result)
    return answer
