"""A request's continuous inputs, by dotted path: what sensitivities bump and calibration fits."""

from collections.abc import Iterator, Mapping
from typing import Any

from engine.spec.requests import FirmRequest

_BLOCKS = ("process", "rates", "bond", "covenant", "recovery")

MONEY = frozenset({"value", "ratio", "face", "level", "recovery_level"})
RATES = frozenset(
    {"rate", "zero_rates", "initial_rate", "long_run_rate"}
    | {"payout_rate", "log_drift", "discount_rate"}
)


def continuous_inputs(request: FirmRequest) -> dict[str, float]:
    """Every real number of the model, with defaults filled in."""
    data = request.canonical()
    return {path: value for block in _BLOCKS for path, value in leaves(block, data[block])}


def leaves(path: str, node: Any) -> Iterator[tuple[str, float]]:
    """Each real number in a block of JSON, with its path."""
    if isinstance(node, float):
        yield path, node
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from leaves(f"{path}.{key}", child)


def name_of(path: str) -> str:
    """The field's own name: `zero_rates` for `rates.zero_rates.3`."""
    return path.rstrip(".0123456789").rpartition(".")[2]


def with_values(data: dict[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """A request's JSON with those inputs replaced; the original is left as it is."""
    for path, value in values.items():
        data = _replaced(data, path.split("."), value)
    return data


def _replaced(node: Any, keys: list[str], value: float) -> Any:
    if not keys:
        return value
    copy = node.copy()
    if isinstance(node, list):
        copy[int(keys[0])] = _replaced(node[int(keys[0])], keys[1:], value)
    else:
        copy[keys[0]] = _replaced(node.get(keys[0]), keys[1:], value)
    return copy
