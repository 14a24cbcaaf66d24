"""Callable bonds beside QuantLib's tree, in processor time: `python -m benchmarks.options`.

The peer is `TreeCallableFixedRateBondEngine` at 200 steps, on the row `bermudan-on-rates` of
tests/data/options.json. A price starts, as the peer's does, from a bond and a curve, and includes
building its grids. A request also lays out the bond and gives its OAS and yields. The book goes
from the bytes of its JSON to the bytes of its result.
"""

import json
import random
import time
from collections.abc import Callable
from datetime import date
from typing import Any

import click

from benchmarks.issuers import by_book, timed
from benchmarks.runs import show
from engine.planning import solve
from engine.pricers.options.pricer import OptionBondPricer
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from tests.engine.options.draws import pricer_and_market, schedule
from tests.engine.options.peer import Tree
from tests.rows import rows_of

ROWS = {row["id"]: row for row in rows_of("options.json")}
STEPS = 200
BONDS_AN_ISSUER = 4


def seconds(*tasks: Callable[[], object], rounds: int) -> list[float]:
    """The least time of each task. They take turns, so that other work disturbs them alike."""
    least = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for i, task in enumerate(tasks):
            for _ in range(3):
                started = time.process_time()
                task()
                least[i] = min(least[i], time.process_time() - started)
    return least


def pricing(name: str) -> tuple[Callable[[], float], Callable[[], object], float]:
    """The price of a row, its whole request, and its reference price."""
    row = ROWS[name]
    request = parse(IssuerRequest, row["request"])
    pricer, market = pricer_and_market(row["request"])

    def price() -> float:
        return 100 * OptionBondPricer(pricer.products, market).values(market)[0]

    return price, lambda: solve(request), row["expect"]["positions.0.instrument.price_per_100"][0]


def marked_book(bonds: int) -> dict[str, Any]:
    """High-yield bonds of 3 to 10 years, with American calls at falling prices, and their marks."""
    draw, positions = random.Random(0), []
    for number in range(bonds):
        if number % BONDS_AN_ISSUER == 0:
            issuer, level = f"I{number}", draw.uniform(0.055, 0.09)
        life, month, day = draw.randint(3, 10), draw.randint(1, 12), draw.choice([1, 15])
        coupon, first = level + draw.uniform(-0.01, 0.01), 2026 + life - draw.randint(3, 5)
        calls = [(date(first + k, month, day), 100 + 25 * coupon * (2 - k)) for k in range(3)]
        terms = {"maturity_date": str(date(2026 + life, month, day)), "coupon_rate": coupon}
        position = {"id": f"B{number}", "issuer": issuer, "notional": 1e6}
        position["clean_price_per_100"] = min(98 + 300 * (coupon - level), 100)
        position["instrument"] = {"type": "bond", "call_schedule": schedule(*calls), **terms}
        positions.append(position)
    request = ROWS["marked-callable"]["request"]
    issuers = [{"id": name} for name in dict.fromkeys(each["issuer"] for each in positions)]
    terms = {name: request[name] for name in ("valuation_date", "rates", "risk")}
    return terms | {"issuers": issuers, "positions": positions}


@click.command()
@click.option("--bonds", default=1000, show_default=True, help="Marked callable bonds in the book.")
def main(bonds: int) -> None:
    """Print the speed of a price, and of a book with risk, beside QuantLib's."""
    peer = Tree(ROWS["bermudan-on-rates"]["request"], STEPS)
    names = ["bermudan-on-rates", "american-on-both"]
    cases = [pricing(name) for name in names]
    tree, *ours = seconds(peer.price, *(task for case in cases for task in case[:2]), rounds=15)
    rows = [
        ["QuantLib's tree", f"{peer.price() - cases[0][2]:+.4f}", f"{1e3 * tree:.2f}", 1, "", ""]
    ]
    for name, (price, _, expected), own, whole in zip(
        names, cases, ours[::2], ours[1::2], strict=True
    ):
        times = [text for t in (own, whole) for text in (f"{1e3 * t:.2f}", f"{tree / t:.1f}")]
        rows.append([name, f"{price() - expected:+.4f}", *times])
    header = ["case", "error per 100", "price, ms", "times as fast", "request, ms", "times as fast"]
    show("One bond", header, rows)

    riskless = Tree(ROWS["bermudan-on-rates"]["request"] | {"background": None}, STEPS)
    mark = peer.bond.cleanPrice()

    def oas_and_duration() -> None:
        riskless.bond.effectiveDuration(riskless.oas_bp(mark) / 1e4, *riskless.conventions)

    book = json.dumps(marked_book(bonds)).encode()
    by_book(json.dumps(marked_book(BONDS_AN_ISSUER)).encode())  # loads its kernels
    theirs = bonds * seconds(oas_and_duration, rounds=3)[0]
    own = timed(lambda: by_book(book))
    rows = [["QuantLib: OAS and effective duration", f"{theirs:.1f}", 1]]
    rows += [
        ["the book: fit, OAS, yields, durations and risk", f"{own:.2f}", f"{theirs / own:.1f}"]
    ]
    show(f"{bonds:,} marked callable bonds", ["", "seconds", "times as fast"], rows)


if __name__ == "__main__":
    main()
