"""From a published curve's points to a request's `rates`, with a note of how they were taken."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from app.books.curve_conventions import PERIODS_A_YEAR, Conventions, nearest
from app.books.options import BookOptions
from engine.spec.dates import DAYS_A_YEAR
from engine.spec.problems import refuse
from engine.spec.results import Caveat

_USUAL_COMPOUNDING = {"zero": "continuous", "par": "semiannual", "deposit": "simple"}
_NAMES = {
    "zero": "zero rates",
    "par": "par yields",
    "deposit": "deposit rates",
    "discount": "discount factors",
    "forward": "forward rates or futures",
    "real": "real yields",
}
_TIMES = {1: "once a year", 2: "twice a year", 4: "four times a year", 12: "monthly", 365: "daily"}


class Point(NamedTuple):
    years: float
    value: float  # a decimal
    texts: tuple[Conventions, ...]  # its heading first, then its row, the titles and the names
    cell: str


class _Quoting(NamedTuple):
    """How a point is quoted, and on whose word; no source means that it is assumed."""

    kind: str
    compounding: str
    is_of_360_days: bool
    kind_source: str
    compounding_source: str
    overruled: str  # the text that says otherwise than an option

    @property
    def years_accrued(self) -> float:
        """The years of interest in a year of 365 days."""
        return DAYS_A_YEAR / 360 if self.is_of_360_days else 1.0


def rates_of(
    points: list[Point], currency: str | None, options: BookOptions, notes: list[Caveat]
) -> dict[str, Any]:
    """One curve as a request has it: discount factors, continuous zero rates or par yields."""
    points = sorted(points, key=lambda point: point.years)
    for first, second in pairwise(points):
        if first.years == second.years:
            cure = "keep one, or give each curve its currency"
            cells = f"{first.cell} and {second.cell}"
            raise refuse("curve", f"has two rates for {first.years:g} years, {cells}; {cure}")
    quoted = [(point, _quoting(point, options)) for point in points]
    for point, quoting in quoted:
        if quoting.kind != "discount" and abs(point.value) > 1:
            raise refuse("curve", f"has the rate {point.cell}, which is beyond ±100%")
    notes += _notes(list(dict.fromkeys(quoting for _, quoting in quoted)), currency)
    curve = {"type": "curve", "tenors": [point.years for point in points]}
    kinds = {quoting.kind for _, quoting in quoted}
    if kinds == {"discount"}:
        return curve | {"discount_factors": [point.value for point in points]}
    if "discount" in kinds:
        raise refuse("curve", "mixes discount factors with rates; give one or the other")
    if "par" not in kinds:
        return curve | {"zero_rates": [_continuous(*pair) for pair in quoted]}
    return curve | _par_yields(quoted)


def _quoting(point: Point, options: BookOptions) -> _Quoting:
    kinds, kind_source = nearest(point.texts, "kinds")
    if any(text.kinds == {"real"} for text in point.texts):
        kinds, kind_source = nearest((t for t in point.texts if "real" in t.kinds), "kinds")
    if not kinds:
        kinds, kind_source = nearest(point.texts, "instruments")
    if kinds == {"discount"} and not options.curve_kind:
        return _Quoting("discount", "", False, kind_source, kind_source, "")
    overruled, option = "", options.curve_kind
    if option and not (option == "par" and kinds == {"deposit"}):
        overruled = kind_source if kinds - {option} else ""
        kinds, kind_source = frozenset({option}), "the option curve_kind"
    elif kinds == {"zero"}:
        for text in _texts_against_zero_rates(point.texts):
            kinds, kind_source = kinds | {"par"}, f"{kind_source} and {text.source}"
    if len(kinds) > 1 or kinds & {"forward", "real"}:
        held = " and ".join(sorted(map(_NAMES.__getitem__, kinds)))
        cure = (
            "give nominal zero rates, par yields or discount factors, and say which in curve_kind"
        )
        raise refuse("curve", f"holds {held}, according to {kind_source}; {cure}")
    kind = min(kinds, default="zero")
    own = point.texts if kind != "deposit" else [t for t in point.texts if not t.is_title]
    if kind != "par":  # a publisher's coupons say nothing of zero rates
        own = [text for text in own if "layout" not in text.source]
    ways, source = nearest(own, "compoundings")
    if options.curve_compounding and kind != "deposit":
        overruled = overruled or (source if ways - {options.curve_compounding} else "")
        ways, source = frozenset({options.curve_compounding}), "the option curve_compounding"
    if len(ways) > 1:
        message = f"is {' or '.join(sorted(ways))}, according to {source}"
        raise refuse("curve", f"{message}; say which in the option curve_compounding")
    compounding = min(ways, default=_USUAL_COMPOUNDING[kind])
    if (kind, compounding) == ("par", "simple"):
        kind = "deposit"
    is_of_360_days = nearest(point.texts, "day_counts")[0] == {"of_360"}
    return _Quoting(kind, compounding, is_of_360_days, kind_source, source, overruled)


def _texts_against_zero_rates(texts: Sequence[Conventions]) -> list[Conventions]:
    """The first heading or cell that says par, or names a swap where only a title says zero."""
    own = [text for text in texts if not text.is_title]
    is_stated = any(text.kinds for text in own)
    return [t for t in own if "par" in (t.kinds if is_stated else t.instruments)][:1]


def _continuous(point: Point, quoting: _Quoting) -> float:
    """The continuously compounded zero rate, on ACT/365F, of a zero rate or a deposit's."""
    rate, scale = point.value, quoting.years_accrued
    if quoting.compounding == "continuous":
        return rate * scale
    period = point.years * scale
    if quoting.compounding != "simple":
        period = 1 / PERIODS_A_YEAR[quoting.compounding]
    if rate * period <= -1:
        raise refuse("curve", f"has the rate {point.cell}, at which nothing is repaid")
    return math.log1p(rate * period) / period * scale


def _par_yields(quoted: Sequence[tuple[Point, _Quoting]]) -> dict[str, Any]:
    """Deposits or zero rates at the short end become the par yields that they imply."""
    first = next(index for index, (_, quoting) in enumerate(quoted) if quoting.kind == "par")
    ways = {(quoting.kind, quoting.compounding) for _, quoting in quoted[first:]}
    frequency = PERIODS_A_YEAR.get(quoted[first][1].compounding)
    if len(ways) > 1:
        cure = "par yields must share one frequency, and only shorter rates may be of another kind"
        raise refuse("curve", f"mixes ways of quoting after {quoted[first][0].cell}; {cure}")
    if frequency not in (1, 2, 4, 12):
        cure = "say how often they are paid in the option curve_compounding"
        raise refuse("curve", f"has par yields, which cannot be {min(ways)[1]}; {cure}")
    logs = [(0.0, 0.0)] + [(p.years, -_continuous(p, q) * p.years) for p, q in quoted[:first]]
    yields = [_par_yield(years, frequency, logs) for years, _ in logs[1:]]
    yields += [point.value * quoting.years_accrued for point, quoting in quoted[first:]]
    return {"par_yields": yields, "coupon_frequency": frequency}


def _par_yield(years: float, frequency: int, logs: list[tuple[float, float]]) -> float:
    """(1 − P(T)) / Σ δᵢ P(tᵢ), where ln P is linear between the points of `logs`."""

    def discount(time: float) -> float:
        (start, low), (end, high) = next(pair for pair in pairwise(logs) if pair[1][0] >= time)
        return math.exp(low + (high - low) * (time - start) / (end - start))

    times = [years - n / frequency for n in range(math.ceil(years * frequency - 1e-9))]
    return (1 - discount(years)) / sum(min(t, 1 / frequency) * discount(t) for t in times)


def _notes(quotings: list[_Quoting], currency: str | None) -> list[Caveat]:
    """One note for a curve, unless it is stated to be just what a request takes."""
    curve = f"The {currency} curve" if currency else "The curve"
    notes = [
        Caveat(code="column_overruled", message=f"For the curve, an option overrules {source}.")
        for source in dict.fromkeys(quoting.overruled for quoting in quotings)
        if source
    ]
    unstated = [
        f"curve_{name}"
        for name in ("kind", "compounding")
        if any(_is_assumed(quoting, name) for quoting in quotings)
    ]
    is_plain = all(q.compounding in ("", "continuous") and not q.is_of_360_days for q in quotings)
    if is_plain and not unstated:
        return notes
    message = f"{curve} is read as {'; and as '.join(map(_described, quotings))}."
    if unstated:
        message += f" If that is wrong, give the option {' or '.join(unstated)}."
    return [
        *notes,
        Caveat(code="curve_assumed" if unstated else "curve_converted", message=message),
    ]


def _is_assumed(quoting: _Quoting, name: str) -> bool:
    source: str = getattr(quoting, f"{name}_source")
    return "layout" in source or not (source or quoting.kind == "deposit")


def _described(quoting: _Quoting) -> str:
    periods = PERIODS_A_YEAR.get(quoting.compounding)
    how = "with simple interest" if quoting.compounding == "simple" else "compounded continuously"
    if periods:
        how = f"{'paid' if quoting.kind == 'par' else 'compounded'} {_TIMES[periods]}"
    how += " on ACT/360" * quoting.is_of_360_days
    kind, way = (
        f"going by {source}" if source else "which the file does not say"
        for source in (quoting.kind_source, quoting.compounding_source)
    )
    if kind == way or (quoting.kind == "deposit" and not quoting.compounding_source):
        return f"{_NAMES[quoting.kind]} {how}, {kind}"
    return f"{_NAMES[quoting.kind]} ({kind}) {how} ({way})"
