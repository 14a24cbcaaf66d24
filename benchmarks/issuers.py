"""A book of issuers beside QuantLib, in processor time: `python -m benchmarks.issuers`.

Each issuer has five CDS quotes and ten dated bonds. QuantLib bootstraps a hazard curve and gives
each bond's price. The book goes from the bytes of its JSON to the bytes of its result, and also
fits the equity and gives three yields for each bond.
"""

import json
import random
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

import click
import QuantLib as ql  # noqa: N813

from app.books.files import NamedFile
from app.books.loading import load_book
from app.books.options import BookOptions
from app.settings import Limits
from benchmarks.runs import show
from engine.books.in_process import Valuation
from engine.planning import solve
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from engine.work import DEFAULT_MAX_WORK

TODAY, RATE, RECOVERY = date(2026, 12, 21), 0.04, 0.4
TENORS = {"1Y": 0.6, "3Y": 0.8, "5Y": 1.0, "7Y": 1.1, "10Y": 1.2}  # as a share of the 5Y spread
TERMS = {"valuation_date": str(TODAY), "rates": {"type": "flat", "rate": RATE}}
RISK = {
    "risk": True,
    "scenarios": [
        {"name": "crash", "equity_change": -0.3, "volatility_change": 0.25},
        {"name": "rally", "equity_change": 0.2},
        {"name": "rates up", "rate_change": 0.01},
    ],
}
KOU = {"type": "double_exponential", "intensity": 0.02, "up_probability": 0.3}
JUMPS = {"process": {"jumps": KOU | {"up_rate": 8, "down_rate": 5}}}
PARISIAN = {"covenant": {"type": "parisian", "window": 30 / 365}}
OCCUPATION = {"covenant": {"type": "occupation", "window": 0.25}}
MODELS = {
    "first passage": {},
    "first passage, jumps": JUMPS,
    "Parisian": PARISIAN,
    "Parisian, jumps": PARISIAN | JUMPS,
    "occupation": OCCUPATION,
    "occupation, jumps": OCCUPATION | JUMPS,
}


def random_book(issuers: int, bonds: int = 10) -> dict[str, Any]:
    """The equity of most implies more default than their quotes allow, which is the slow case."""
    draw, book = random.Random(0), {"issuers": [], "positions": []}  # type: ignore[var-annotated]
    for number in range(issuers):
        spread = draw.uniform(40, 500)
        market = {
            "equity": {"value": draw.uniform(20, 200), "volatility": draw.uniform(0.3, 0.7)},
            "cds": [{"tenor": t, "quoted_spread_bp": spread * k} for t, k in TENORS.items()],
        }
        book["issuers"].append({"id": f"I{number}", "debt": {"face": 100}, "market": market})
        for i in range(bonds):
            end = date(TODAY.year + 1 + i % 10, draw.randint(1, 12), draw.randint(1, 28))
            bond = {
                "type": "bond",
                "maturity_date": str(end),
                "coupon_rate": draw.uniform(0.01, 0.08),
            }
            position = {"id": f"B{number}-{i}", "issuer": f"I{number}", "notional": 1e6}
            book["positions"].append(position | {"instrument": bond})
    return TERMS | book


def by_quantlib(book: dict[str, Any]) -> float:
    """The book's value."""
    today, basis = ql.Date.from_date(TODAY), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    riskless = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, basis))
    swap = (0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015)
    accrual, engines, total = (ql.Actual360(), RECOVERY, riskless), {}, 0.0
    for issuer in book["issuers"]:
        helpers = [
            ql.SpreadCdsHelper(q["quoted_spread_bp"] / 1e4, ql.Period(q["tenor"]), *swap, *accrual)
            for q in issuer["market"]["cds"]
        ]
        curve = ql.PiecewiseFlatHazardRate(today, helpers, basis)
        curve.enableExtrapolation()
        handle = ql.DefaultProbabilityTermStructureHandle(curve)
        engines[issuer["id"]] = ql.RiskyBondEngine(handle, RECOVERY, riskless)
    rules = (ql.Period(ql.Semiannual), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted)
    start, day_count = today - ql.Period(1, ql.Years), ql.Thirty360(ql.Thirty360.USA)
    for position in book["positions"]:
        terms = position["instrument"]
        end = ql.DateParser.parseISO(terms["maturity_date"])
        schedule = ql.Schedule(start, end, *rules, ql.DateGeneration.Backward, False)
        bond = ql.FixedRateBond(
            0, position["notional"], schedule, [terms["coupon_rate"]], day_count
        )
        bond.setPricingEngine(engines[position["issuer"]])
        total += bond.NPV()
    return total


def by_book(content: bytes) -> float:
    """The book's value."""
    book = load_book([NamedFile("book.json", content)], BookOptions(), Limits()).book
    valuation = Valuation(book, DEFAULT_MAX_WORK, _raise)
    for _ in valuation.pages():
        pass
    summary = valuation.summary()
    summary.model_dump_json()
    assert not summary.totals.failed
    return summary.totals.value


def _raise(error: Exception) -> Any:
    raise error


def timed(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def beside_quantlib(issuers: int, repeats: int = 5) -> None:
    book = random_book(issuers)
    runs = {
        "QuantLib": partial(by_quantlib, book),
        "standard fit": partial(by_book, json.dumps(book).encode()),
        "with risk and three scenarios": partial(by_book, json.dumps(book | RISK).encode()),
    }
    values = [run() for run in runs.values()]
    seconds = map(min, zip(*([*map(timed, runs.values())] for _ in range(repeats)), strict=True))
    rows = list(zip(runs, seconds, values, strict=True))
    show(
        f"{issuers} issuers, each with five quotes and ten bonds",
        ["", "ms an issuer", "over QuantLib's", "value"],
        (
            (name, f"{1e3 * s / issuers:.2f}", f"{s / rows[0][1]:.2f}", f"{value:,.0f}")
            for name, s, value in rows
        ),
    )


def growth(sizes: tuple[tuple[int, int], ...]) -> None:
    def row(issuers: int, bonds: int) -> tuple[object, ...]:
        content, count = json.dumps(random_book(issuers, bonds)).encode(), issuers * bonds
        return f"{count:,}", f"{issuers:,}", f"{1e6 * timed(partial(by_book, content)) / count:.0f}"

    show("Larger books", ["positions", "issuers", "µs a position"], (row(*size) for size in sizes))


def other_models() -> None:
    book = random_book(1)
    firm = {field: value for field, value in book["issuers"][0].items() if field != "id"}
    held = [{k: v for k, v in p.items() if k != "issuer"} for p in book["positions"]]

    def milliseconds(*blocks: dict[str, Any]) -> str:
        body = TERMS | firm | {"positions": held} | blocks[0] | blocks[1]
        return f"{1e3 * timed(lambda: solve(parse(IssuerRequest, body))):,.1f}"

    for blocks in (PARISIAN | JUMPS, OCCUPATION | JUMPS):  # loads the solver's kernels
        milliseconds(
            blocks, {"market": {}, "process": JUMPS["process"] | {"value": 200, "volatility": 0.2}}
        )
    show(
        "One such issuer under each model",
        ["model", "standard fit, ms", "with risk and three scenarios, ms"],
        ((name, milliseconds(m, {}), milliseconds(m, RISK)) for name, m in MODELS.items()),
    )


@click.command()
@click.option("--issuers", default=500, help="In the book that is timed beside QuantLib.")
@click.option("--brief", is_flag=True, help="Leave out the larger books and the other models.")
def main(issuers: int, brief: bool) -> None:
    beside_quantlib(issuers)
    if not brief:
        growth(((1000, 10), (10_000, 10), (1, 10_000), (1, 100_000)))
        other_models()


if __name__ == "__main__":
    main()
