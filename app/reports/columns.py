"""The columns of a report, whichever kind of file it is written to.

Programs may read a report by place, so the columns of the first releases come first. Any other
figure of a bond or of `Risk` gets a column after them, without being named here.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from engine.spec.issuer_results import BondFigures

Json = dict[str, Any]
"""A result or a part of one, as JSON gives it."""

Style = Literal[
    "text", "note", "money", "price", "percent", "probability", "bp", "integer", "general", "own"
]
"""A `note` is long text. In a column of the style `own`, each record has its `style`."""
Value = str | float | None


class ReportColumn(NamedTuple):
    """A column's heading, and how to take its value from a record."""

    heading: str
    style: Style
    path: tuple[str | int, ...]  # where a record holds the value

    def of(self, record: Json) -> Value:
        """Its value in a record. None where the record has none, as a failed position has not."""
        node: Any = record
        for key in self.path:
            if not node:
                return None
            node = node[key] if isinstance(key, int) else node.get(key)
        if isinstance(node, list):  # of warnings, or of their codes
            return " ".join(dict.fromkeys(w if isinstance(w, str) else w["code"] for w in node))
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
    *named("result", street_yield="percent", engine_version="text"),
)
"""The columns of positions that each have a `request`."""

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
_FIRST_RISKS = ("equity_delta", "vega", "dv01", "cs01", "jump_to_default")
_STYLES: dict[str, Style] = {"_bp": "bp", "yield": "percent", "date": "text"}
_FURTHER_OF_BONDS = [
    ReportColumn(name, next((_STYLES[w] for w in _STYLES if w in name), "price"), path)
    for name in BondFigures.model_fields
    if (path := ("instrument", name)) not in [column.path for column in _OF_INSTRUMENT]
]


def has_issuers(summary: Json) -> bool:
    return summary.get("issuers") is not None


def terms_in(summary: Json) -> Json:
    """The book's `terms`; empty for a book of requests, and for one that an old release stored."""
    return summary.get("terms") or {}


def risk_columns(summary: Json) -> list[ReportColumn]:
    """The first five figures of risk and the scenarios, if they were asked for."""
    totals = summary["totals"]
    risks = _FIRST_RISKS if totals.get("risk") else ()
    return [ReportColumn(name, "money", ("risk", name)) for name in risks] + [
        ReportColumn(f"scenario: {scenario['name']}", "money", ("scenarios", index, "change"))
        for index, scenario in enumerate(totals.get("scenarios") or ())
    ]


def further_risk_columns(summary: Json, *, lists: bool = True) -> list[ReportColumn]:
    """Every other figure of risk. One that is a list has a column for each of its items."""
    columns, tenors = [], terms_in(summary).get("key_rates") or ()
    for name, total in (summary["totals"].get("risk") or {}).items():
        if isinstance(total, list):
            is_by_tenor = len(total) == len(tenors)
            for index in range(len(total) if lists else 0):
                item = tenor_name(tenors[index]) if is_by_tenor else index
                columns.append(ReportColumn(f"{name} {item}", "money", ("risk", name, index)))
        elif name not in _FIRST_RISKS and total is not None:
            columns.append(ReportColumn(name, "money", ("risk", name)))
    return columns


def tenor_name(years: float) -> str:
    """A time as a desk writes it, such as 6M or 10Y."""
    return f"{12 * years:.3g}M" if years < 1 else f"{years:.6g}Y"


def percent(share: float) -> str:
    """A confidence or a rate with the digits that it has, such as 99.9%."""
    return f"{100 * share:.8g}%"


def loss_columns(summary: Json) -> list[ReportColumn]:
    """An issuer's or a group's part of the credit loss, if that was asked for."""
    if not summary.get("loss"):
        return []
    return named("loss", expected_loss="money") + [
        ReportColumn(
            f"shortfall {percent(measure['confidence'])}",
            "money",
            ("loss", "shortfall_contributions", index),
        )
        for index, measure in enumerate(summary["loss"]["measures"])
    ]


def position_columns(summary: Json) -> Sequence[ReportColumn]:
    """The columns of the records that `positions_of` gives."""
    if not has_issuers(summary):
        return OF_REQUESTS
    first = [
        *named(id="text", issuer="text", notional="money", value="money"),
        *_OF_INSTRUMENT,
        *risk_columns(summary),
        *named(warnings="text"),
        ERROR,
    ]
    carried = list(_carried(summary, {column.heading.casefold() for column in first}))
    further = [
        *_FURTHER_OF_BONDS,
        *further_risk_columns(summary),
        *named(currency="text", local_value="money", assumptions="text", line="integer"),
    ]
    return [*first, *carried, *apart_from(carried, further)]


def apart_from(
    others: Sequence[ReportColumn], columns: Iterable[ReportColumn]
) -> Iterator[ReportColumn]:
    """The columns, renamed where a user's own column has the very same heading."""
    taken = {column.heading for column in others}
    for column in columns:
        is_taken = column.heading in taken
        yield column._replace(heading=f"{column.heading} (computed)") if is_taken else column


def _carried(summary: Json, taken: set[str]) -> Iterator[ReportColumn]:
    """The user's own columns. One that has the name of a figure must not be mistaken for it."""
    headings = (summary.get("reading") or {}).get("headings", ())
    names = [item["heading"] for item in headings if item["read_as"] == "text"]
    if not any(item["table"] == "positions" for item in headings):  # in JSON any name may occur
        names += [name for name in terms_in(summary).get("group_by", ()) if name != "issuer"]
    for name in dict.fromkeys(names):
        heading = f"{name} (as given)" if name.casefold() in taken else name
        yield ReportColumn(heading, "text", ("columns", name))


def positions_of(summary: Json, pages: Iterable[list[Json]]) -> Iterator[list[Json]]:
    """The pages, in which a position of an issuer also has that issuer's warnings."""
    warnings = {issuer["id"]: issuer["warnings"] for issuer in summary.get("issuers") or ()}
    for page in pages:
        yield [item | {"warnings": warnings.get(item.get("issuer"))} for item in page]


def issuer_columns(summary: Json) -> list[ReportColumn]:
    """The columns of a book's `issuers`."""
    probability = ReportColumn(
        "loss_default_probability", "percent", ("loss", "default_probability")
    )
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
        ReportColumn("recovery", "percent", ("model", "recovery", "of_face")),
        *further_risk_columns(summary),
        *([probability] if summary.get("loss") else []),
        *loss_columns(summary),
    ]


def group_columns(summary: Json) -> list[ReportColumn]:
    """The columns of a book's `groups`."""
    return [
        *named(by="text", name="text", value="money", priced="integer", failed="integer"),
        *risk_columns(summary),
        *further_risk_columns(summary),
        *loss_columns(summary),
    ]
