"""What a figure is made of: requests, and the numbers to read from their results."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from engine.planning import solve
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest, TermStructureRequest
from engine.spec.results import PriceResult, TermStructureResult
from engine.structural.model.inputs import with_values

REQUESTS = Path(__file__).parents[1] / "papers"
Request = PriceRequest | TermStructureRequest


def request(paper: str, name: str, changes: Mapping[str, Any] | None = None) -> Request:
    """The request in a paper's file, with the inputs at some dotted paths changed."""
    body = with_values(json.loads((REQUESTS / paper / f"{name}.json").read_text()), changes or {})
    return parse(TermStructureRequest, body) if "maturities" in body else parse(PriceRequest, body)


@cache
def prices(asked: Request) -> Sequence[PriceResult]:
    """Its price, or that of each maturity. Several figures often share one request."""
    result = solve(asked)
    assert isinstance(result, PriceResult | TermStructureResult)
    return result.points if isinstance(result, TermStructureResult) else [result]


class Measure(NamedTuple):
    """offset + scale × a field of a price result."""

    label: str
    field: str
    scale: float = 1.0
    offset: float = 0.0

    def of(self, price: PriceResult) -> tuple[float, float] | None:
        """Its value and, where the result states one, its standard error."""
        value, error = getattr(price, self.field), getattr(price.std_error, self.field, None)
        if value is None:
            return None
        return self.offset + self.scale * value, abs(self.scale) * (error or 0.0)


SPREAD = Measure("Spread (bp)", "spread_bp")
DEFAULT = Measure("Default probability (%)", "default_probability", 100)
BOUNDARY = Measure("Firm value that triggers default", "default_boundary")


class Curve(NamedTuple):
    label: str
    requests: tuple[Request, ...]
    x: tuple[float, ...]  # one for each price; none for a default boundary, which has its own

    def points(self, measure: Measure) -> list[tuple[float, float, float]]:
        """x, y and the standard error of y."""
        results = [price for asked in self.requests for price in prices(asked)]
        if measure is BOUNDARY:
            # The last payment includes the face, and would dwarf the others.
            return [(p.time, p.firm_value, 0.0) for p in (results[0].default_boundary or ())[:-1]]
        pairs = zip(self.x, map(measure.of, results), strict=True)
        return [(x, *y) for x, y in pairs if y]


def curve(label: str, paper: str, name: str, changes: Mapping[str, Any] | None = None) -> Curve:
    """One request's term structure, or its default boundary."""
    asked = request(paper, name, changes)
    return Curve(label, (asked,), getattr(asked, "maturities", ()))


def sweep(label: str, points: Iterable[tuple[float, Request]]) -> Curve:
    """One price for each x."""
    x, requests = zip(*points, strict=True)
    return Curve(label, requests, x)


class Panel(NamedTuple):
    measure: Measure
    curves: Sequence[Curve]
    title: str = ""
    x_label: str = "Maturity (years)"


class Figure(NamedTuple):
    """Its panels share their measure and the labels of their curves."""

    title: str
    panels: Sequence[Panel]
