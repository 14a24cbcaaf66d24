"""What a reader wants first of a book: its summary, key rates, currencies and outlying bonds."""

import heapq
from collections.abc import Iterator
from itertools import count

from app.reports.columns import (
    Json,
    Style,
    further_risk_columns,
    named,
    percent,
    risk_columns,
    tenor_name,
    terms_in,
)
from app.reports.terms import Item

KEY_RATE_COLUMNS = named(tenor="text", dv01="money", share="percent")
CURRENCY_COLUMNS = named(
    currency="text", positions="integer", local_value="money", fx="general", value="money"
)
BASIS_COLUMNS = [
    *named(side="text", id="text", issuer="text"),
    *named(
        "instrument",
        maturity="price",
        clean_price_per_100="price",
        model_clean_price_per_100="price",
        oas_bp="bp",
        basis_bp="bp",
    ),
    *named(value="money", assumptions="text"),
]

_MEANS: dict[str, Style] = {
    "yield_to_worst": "percent",
    "oas_bp": "bp",
    "modified_duration": "price",
    "effective_duration": "price",
    "spread_duration": "price",
}
_LEAST_BASIS_BP = 0.05  # a lone bond's is 0, but for rounding


def summary_items(summary: Json, *, with_totals: bool = True) -> list[Item]:
    """A book's value and means, its totals of risk and loss, and what rests on each assumption."""
    totals, figures = summary["totals"], summary.get("summary") or {}
    currency = terms_in(summary).get("base_currency") or ""
    items = [Item("value", totals["value"], "money", currency)]
    if figures and abs(figures["gross_value"] - totals["value"]) >= 0.005:
        items.append(Item("gross_value", figures["gross_value"], "money", "shorts count as longs"))
    items += [Item("cash", figures["cash"], "money")] if figures.get("cash") else []
    items += [
        Item(name, figures[name], style, "weighted by value")
        for name, style in _MEANS.items()
        if figures.get(name) is not None
    ]
    if with_totals:
        items += [Item("priced", totals["priced"], "integer", "positions")]
        items += [Item("failed", totals["failed"], "integer", "positions, missing from every sum")]
        columns = [*risk_columns(summary), *further_risk_columns(summary, lists=False)]
        items += [
            Item(c.heading, c.of(totals), "money") for c in columns if c.of(totals) is not None
        ]
        items += _loss_items(summary.get("loss"))
    for part in figures.get("assumptions", ()):
        note = f"of the gross value, in {part['positions']:,} of the positions"
        items.append(Item(f"assumed: {part['code']}", part["share"], "percent", note))
    if with_totals and (warnings := len(book_warnings(summary))):
        items.append(Item("warnings", warnings, "integer", "read them in the sheet problems"))
    return items


def _loss_items(loss: Json | None) -> Iterator[Item]:
    if not loss:
        return
    yield Item("expected_loss", loss["expected_loss"], "money")
    yield Item("expected_default_loss", loss["expected_default_loss"], "money")
    yield Item("std of the loss", loss["std"], "money")
    for measure in loss["measures"]:
        for name, error in measure["std_error"].items():
            note = f"standard error {error:{',.0f' if error >= 100 else '.3g'}}"
            yield Item(f"{name} {percent(measure['confidence'])}", measure[name], "money", note)


def book_warnings(summary: Json) -> list[Json]:
    """The warnings on the files, on the book as a whole and on its credit loss, each once."""
    parts = (summary.get("reading"), summary, summary.get("loss"))
    found = (warning for part in parts for warning in (part or {}).get("warnings") or ())
    return list({warning["message"]: warning for warning in found}.values())


def key_rates(summary: Json) -> list[Json]:
    """The book's dv01 at each key rate, and its share of the whole."""
    risk = summary["totals"].get("risk") or {}
    parts = zip(
        terms_in(summary).get("key_rates") or (), risk.get("key_rate_dv01") or (), strict=False
    )
    return [
        {
            "tenor": tenor_name(t),
            "dv01": part,
            "share": part / risk["dv01"] if risk["dv01"] else None,
        }
        for t, part in parts
    ]


def equity_change(issuer: Json, scenario: int) -> float | None:
    """What the scenario of that number does to an issuer's equity, if it has a firm."""
    changes = (issuer.get("equity") or {}).get("scenarios")
    return changes[scenario]["change"] if changes else None


class PositionTally:
    """What one pass over a book's positions finds, in memory that does not grow with them."""

    def __init__(self, most_bonds: int) -> None:
        self._most, self._order = most_bonds, count()
        self._outliers: dict[str, list[tuple[float, int, Json]]] = {"cheap": [], "rich": []}
        self._currencies: dict[str | None, Json] = {}

    def add(self, position: Json) -> None:
        """Take in the next position."""
        if position.get("local_value") is not None:
            sums = self._currencies.setdefault(position["currency"], {})
            for name in ("positions", "local_value", "value"):
                sums[name] = sums.get(name, 0) + position.get(name, 1)
        basis = (position.get("instrument") or {}).get("basis_bp") or 0
        # The spread of a bond whose terms are unknown says little of its price.
        if abs(basis) >= _LEAST_BASIS_BP and "bullet_assumed" not in position["assumptions"]:
            heap = self._outliers["cheap" if basis > 0 else "rich"]
            push = heapq.heappush if len(heap) < self._most else heapq.heappushpop
            push(heap, (abs(basis), -next(self._order), position))

    def cheapest(self) -> list[Json]:
        """The marked bonds with the highest positive basis, the highest first."""
        return self._sorted("cheap")

    def richest(self) -> list[Json]:
        """The marked bonds with the lowest negative basis, the lowest first."""
        return self._sorted("rich")

    def _sorted(self, side: str) -> list[Json]:
        return [bond | {"side": side} for *_, bond in sorted(self._outliers[side], reverse=True)]

    def currencies(self, terms: Json) -> list[Json]:
        """The sums in each currency; none unless some position is outside the base currency."""
        base, prices = terms.get("base_currency"), terms.get("fx") or {}
        if not prices or self._currencies.keys() <= {base, None}:
            return []
        return [
            sums | {"currency": currency or base, "fx": prices.get(currency, 1.0)}
            for currency, sums in self._currencies.items()
        ]
