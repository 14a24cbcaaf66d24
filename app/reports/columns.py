"""The columns of a report, whichever kind of file it is written to."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

Json = dict[str, Any]
"""A result or a part of one, as JSON gives it."""

Style = Literal["text", "money", "price", "percent", "bp", "integer", "general"]
Value = str | float | None


class ReportColumn(NamedTuple):
    heading: str
    style: Style
    path: tuple[str | int, ...]  # where a record holds the value

    def of(self, record: Json) -> Value:
        """None where the record has nothing there, as a failed position has no figures."""
        node: Any = record
        for key in self.path:
            if not node:
                return None
            node = node[key] if isinstance(key, int) else node.get(key)
        if isinstance(node, list):  # of warnings
            return " ".join(dict.fromkeys(warning["code"] for warning in node))
        value: Value = node
        return value


def named(*path: str, **styles: Style) -> list[ReportColumn]:
    """Columns headed by the names of their fields, which a record holds under `path`."""
    return [ReportColumn(name, style, (*path, name)) for name, style in styles.items()]


ERROR = ReportColumn("error", "text", ("error", "detail"))

OF_REQUESTS = (
    *named(id="text", notional="money", value="money", std_error="money"),
    *named(
        "result",
        price="general",
        price_per_100="price",
        clean_price_per_100="price",
        accrued_per_100="price",
        riskless_price="general",
        yield_to_maturity="percent",
        spread_bp="bp",
        bond_equivalent_yield="percent",
        default_probability="percent",
        early_default_probability="percent",
        expected_recovery="percent",
        recovery_std="percent",
        expected_default_time="price",
        method="text",
        paths="integer",
        seed="integer",
        warnings="text",
    ),
    ERROR,
    *named("result", street_yield="percent"),
)
"""Of positions that each have a `request`. Programs read them by place, so new ones go last."""

_OF_INSTRUMENT = named(
    "instrument",
    type="text",
    price_per_100="price",
    clean_price_per_100="price",
    accrued_per_100="price",
    yield_to_maturity="percent",
    street_yield="percent",
    spread_bp="bp",
    default_probability="percent",
    par_spread_bp="bp",
    protection_leg="money",
    annuity="money",
    quoted_spread_bp="bp",
    upfront="percent",
    accrued_premium="money",
    cash_amount="money",
)
_OF_RISK = named(
    "risk", equity_delta="money", vega="money", dv01="money", cs01="money", jump_to_default="money"
)


def has_issuers(summary: Json) -> bool:
    return summary.get("issuers") is not None


def risk_columns(summary: Json) -> list[ReportColumn]:
    """Of the risk and the scenarios that were asked for."""
    totals = summary["totals"]
    return (_OF_RISK if totals.get("risk") else []) + [
        ReportColumn(f"scenario: {scenario['name']}", "money", ("scenarios", index, "change"))
        for index, scenario in enumerate(totals.get("scenarios") or ())
    ]


def position_columns(summary: Json) -> Sequence[ReportColumn]:
    """For the records that `positions_of` gives."""
    if not has_issuers(summary):
        return OF_REQUESTS
    ours = [
        *named(id="text", issuer="text", notional="money", value="money"),
        *_OF_INSTRUMENT,
        *risk_columns(summary),
        *named(warnings="text"),
        ERROR,
    ]
    return [*ours, *_carried(summary, {column.heading.casefold() for column in ours})]


def _carried(summary: Json, taken: set[str]) -> Iterator[ReportColumn]:
    """The user's own columns. One that has the name of a figure must not be mistaken for it."""
    headings = (summary.get("reading") or {}).get("headings", ())
    for name in dict.fromkeys(item["heading"] for item in headings if item["read_as"] == "text"):
        heading = f"{name} (as given)" if name.casefold() in taken else name
        yield ReportColumn(heading, "text", ("columns", name))


def positions_of(summary: Json, pages: Iterable[list[Json]]) -> Iterator[list[Json]]:
    """The pages, in which a position of an issuer also has that issuer's warnings."""
    warnings = {issuer["id"]: issuer["warnings"] for issuer in summary.get("issuers") or ()}
    for page in pages:
        yield [item | {"warnings": warnings.get(item.get("issuer"))} for item in page]


def issuer_columns(summary: Json) -> list[ReportColumn]:
    return [
        ReportColumn("issuer", "text", ("id",)),
        *named(value="money", priced="integer", failed="integer"),
        *named(default_probability_1y="percent"),
        *risk_columns(summary),
        ReportColumn("firm_value", "money", ("model", "process", "value")),
        ReportColumn("firm_volatility", "percent", ("model", "process", "volatility")),
        ReportColumn("debt", "money", ("model", "debt", "face")),
        ReportColumn("covenant", "text", ("model", "covenant", "type")),
        *named(warnings="text"),
        ERROR,
    ]
