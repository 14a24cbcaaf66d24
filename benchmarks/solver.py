"""The solver against simulation and QuantLib: `python -m benchmarks.solver`.

Times are CPU time on one core, from the request's JSON to its result, and the best of several.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import math
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import QuantLib as ql  # noqa: N813

from benchmarks.runs import show
from engine.planning import warm_up
from tests.cases import price
from tests.rows import rows_of

ROWS = {row["id"]: row for row in rows_of("solver.json")}
PARISIAN = ROWS["curve-parisian-kou"]["request"]
PASSAGE = ROWS["curve-passage"]
TOLERANCE = 1e-5  # in a default probability: 0.001 per 100
GRIDS = [(200 * 2**k, nodes) for nodes in (100, 200, 400, 800) for k in range(8)]
LARGEST_GRID = 25_600 * 400  # time steps × nodes
SCHEMES = ("Douglas", "TrBDF2")


def seconds_of(call: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return min(times)


def quantlib_default_probability(time_steps: int, nodes: int, scheme: str) -> float:
    """From a down-and-out option that pays 1, whose price is P(0, T) × the chance of survival."""
    body, today, count = PASSAGE["request"], ql.Date(1, 1, 2025), ql.Actual360()
    ql.Settings.instance().evaluationDate = today
    points = list(zip(body["rates"]["tenors"], body["rates"]["zero_rates"], strict=True))
    curve = ql.DiscountCurve(
        [today, *(today + round(360 * t) for t, _ in points)],
        [1.0, *(math.exp(-t * rate) for t, rate in points)],
        count,
    )
    firm, bond = body["process"], body["bond"]
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), firm["volatility"], count)
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(firm["value"])),
        ql.YieldTermStructureHandle(curve),
        ql.BlackVolTermStructureHandle(volatility),
    )
    maturity = today + 360 * bond["maturity"]
    payoff = ql.CashOrNothingPayoff(ql.Option.Call, bond["face"], 1.0)
    option = ql.BarrierOption(
        ql.Barrier.DownOut, bond["face"], 0.0, payoff, ql.EuropeanExercise(maturity)
    )
    option.setPricingEngine(
        ql.FdBlackScholesBarrierEngine(
            process, time_steps, nodes, 0, getattr(ql.FdmSchemeDesc, scheme)()
        )
    )
    return float(1 - option.NPV() / curve.discount(maturity))


def quantlib_runs(truth: float) -> list[tuple[float, float, str]]:
    """The seconds, error and grid of each run. Its error is of first order in the step."""
    runs = []
    for scheme, (time_steps, nodes) in product(SCHEMES, GRIDS):
        if time_steps * nodes <= LARGEST_GRID:
            started = time.process_time()
            error = abs(quantlib_default_probability(time_steps, nodes, scheme) - truth)
            grid = f"{scheme}, {time_steps} steps, {nodes} nodes"
            runs.append((time.process_time() - started, error, grid))
    return runs


def against_quantlib() -> list[list[str]]:
    """QuantLib gets its quickest grid for each error, chosen knowing the answer."""
    body, truth = PASSAGE["request"], PASSAGE["expect"]["early_default_probability"][0]
    ours = seconds_of(partial(price, body), 50)
    error = abs(price(body).early_default_probability - truth)
    rows, runs = [["solver", f"{error:.0e}", f"{ours * 1e3:.1f}", "1"]], quantlib_runs(truth)
    for name, allowed in (("the solver's tolerance", TOLERANCE), ("the solver's error", error)):
        if reached := [run for run in runs if run[1] <= allowed]:
            seconds, gap, grid = min(reached)
        else:
            (seconds, gap, grid), name = min(runs, key=lambda run: run[1]), f"short of {name}"
        label = f"QuantLib, {name} ({grid})"
        rows.append([label, f"{gap:.0e}", f"{seconds * 1e3:.1f}", f"{seconds / ours:.1f}"])
    return rows


def against_simulation() -> list[list[str]]:
    """The two take turns, so that a slow spell of the machine does not fall on one alone."""
    repeats = {"analytic": 100, "uniform_sampling": 1}
    calls = {method: partial(price, PARISIAN, method={"type": method}) for method in repeats}
    turns = [[seconds_of(calls[method], n) for method, n in repeats.items()] for _ in range(5)]
    rows, best = [], list(map(min, *turns))
    for (method, call), seconds in zip(calls.items(), best, strict=True):
        error = call().std_error.price_per_100
        rows.append([method, f"{error:.0e}", f"{seconds * 1e3:.1f}", f"{seconds / best[0]:.0f}"])
    return rows


def by_covenant() -> list[list[str]]:
    """On the firm, curve and bond of `curve-parisian-kou`."""
    month = {"type": "parisian", "window": 30 / 365}
    half_year = {"type": "occupation", "window": 0.5}
    cases: dict[str, dict[str, Any]] = {
        "first passage": {"covenant": {"type": "first_passage"}},
        "the same, tested daily": {"covenant": {"type": "first_passage", "tests_per_year": 252}},
        "Parisian, 30 days": {"covenant": month},
        "the same, to 1e-5 per 100": {"method": {"type": "analytic", "tolerance": 1e-5}},
        "the same, tested daily ": {"covenant": month | {"tests_per_year": 252}},
        "the same, 20 maturities": {"maturities": [k / 2 for k in range(1, 21)]},
        "Parisian, a day, 30-year bond": {
            "covenant": month | {"window": 1 / 365},
            "bond": PARISIAN["bond"] | {"maturity": 30},
        },
        "occupation, 6 months": {"covenant": half_year},
        "the same, immediate at 0.8": {"covenant": half_year | {"immediate_fraction": 0.8}},
    }
    rows = []
    for name, blocks in cases.items():
        result = price(PARISIAN, **blocks)
        error = max(each.std_error.price_per_100 for each in getattr(result, "points", [result]))
        seconds = seconds_of(partial(price, PARISIAN, **blocks), 5)
        rows.append([name.strip(), f"{error:.0e}", f"{seconds * 1e3:.1f}"])
    return rows


def main() -> None:
    warm_up()
    header = ("Method", "Stated error per 100", "ms", "Times the solver's")
    show("curve-parisian-kou", header, against_simulation())
    header = ("Method", "Error in the default probability", "ms", "Times the solver's")
    show("curve-passage", header, against_quantlib())
    show("The solver by covenant", ("Covenant", "Stated error per 100", "ms"), by_covenant())


if __name__ == "__main__":
    main()
