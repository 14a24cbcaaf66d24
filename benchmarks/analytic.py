"""Time each formula beside QuantLib's barrier option: `python -m benchmarks.analytic`.

Every figure is CPU time from a validated request to its result. The formulas take turns, and each
keeps its best round, so a busy machine moves the ratios little.
"""

import time
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

import QuantLib as ql  # noqa: N813

from engine.planning import plan
from engine.products.schedule import bond_schedule
from engine.spec.contracts import Bond
from engine.spec.parsing import parse
from engine.spec.requests import CdsRequest, PriceRequest, TermStructureRequest

ROUNDS, ROUND_SECONDS = 15, 0.02
VALUE, VOLATILITY, RATE, FACE, LEVEL, YEARS = 100.0, 0.25, 0.05, 80.0, 70.0, 5
LOGNORMAL = {"type": "lognormal", "intensity": 0.05, "log_mean": -0.1, "log_std": 0.5}
KOU = {
    "type": "double_exponential",
    "intensity": 0.05,
    "up_probability": 0.5,
    "up_rate": 2.797,
    "down_rate": 2.122,
}
FORMULAS: dict[str, dict[str, Any]] = {
    "Merton": {"type": "at_maturity"},
    "Zhou": {"type": "at_maturity", "jumps": LOGNORMAL},
    "Fourier": {"type": "at_maturity", "jumps": KOU},
    "Black-Cox": {"type": "first_passage"},
    "Black-Cox, growing barrier": {"type": "first_passage", "growth": 0.03},
    "Kou-Wang": {"type": "first_passage", "jumps": KOU},
    "Parisian": {"type": "parisian", "window": 15 / 252},
    "Occupation": {"type": "occupation", "window": 0.5},
    "Edokko occupation": {"type": "edokko_occupation", "fraction": 0.1},
    "Edokko recovery": {"type": "edokko_recovery", "fraction": 0.1, "recovery_level": 80},
}
PEER = ("QuantLib", "Bond")
SCHEDULE, PEER_SCHEDULE = ("Dated schedule", "Bond"), ("QuantLib", "Schedule")
DATED = Bond(
    face=FACE, coupon_rate=0.06, valuation_date=date(2026, 12, 21), maturity_date=date(2036, 6, 15)
)


def barrier_option() -> float:
    """The firm's equity as a down-and-out call, built and priced."""
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(VALUE)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), VOLATILITY, days)
        ),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, FACE)
    expiry = ql.EuropeanExercise(today + 365 * YEARS)
    option = ql.BarrierOption(ql.Barrier.DownOut, LEVEL, 0.0, payoff, expiry)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return float(option.NPV())


def fixed_rate_leg() -> list[tuple[int, float]]:
    """The dates and amounts of the dated bond's 19 coupons."""
    dates = ql.MakeSchedule(ql.Date(15, 12, 2026), ql.Date(15, 6, 2036), ql.Period(6, ql.Months))
    leg = ql.FixedRateLeg(dates, ql.Thirty360(ql.Thirty360.USA), [1.0], [DATED.coupon_rate])
    return [(coupon.date().serialNumber(), coupon.amount()) for coupon in leg]


def products(
    jumps: dict[str, Any] | None = None, growth: float = 0, **covenant: Any
) -> dict[str, Callable[[], Any]]:
    if covenant["type"] != "at_maturity":
        covenant["barrier"] = {"level": LEVEL, "discount_rate": growth}
    bond = {"face": FACE, "maturity": YEARS}
    body = {
        "process": {"type": "firm_value", "value": VALUE, "volatility": VOLATILITY, "jumps": jumps},
        "rates": {"type": "flat", "rate": RATE},
        "bond": bond,
        "covenant": covenant,
        "recovery": {"of_firm_value": 1},
        "method": {"type": "analytic"},
    }
    requests = {
        "Bond": parse(PriceRequest, body),
        "With coupons": parse(PriceRequest, body | {"bond": bond | {"coupon_rate": 0.06}}),
        "Swap": parse(CdsRequest, body | {"swap": {"maturity": YEARS}}),
        "Curve of 10": parse(TermStructureRequest, body | {"maturities": list(range(1, 11))}),
    }
    return {name: partial(plan, request) for name, request in requests.items()}


def seconds_per_call(call: Callable[[], Any], repeats: int) -> float:
    started = time.thread_time()
    for _ in range(repeats):
        call()
    return (time.thread_time() - started) / repeats


def main() -> None:
    table = {formula: products(**terms) for formula, terms in FORMULAS.items()}
    debt = table["Black-Cox"]["Bond"]().price
    assert abs(debt + barrier_option() - VALUE) < 1e-9, "the two do not price the same firm"

    calls = {(formula, name): call for formula, row in table.items() for name, call in row.items()}
    calls[PEER] = barrier_option
    calls[SCHEDULE], calls[PEER_SCHEDULE] = partial(bond_schedule, DATED), fixed_rate_leg
    best = {key: seconds_per_call(call, 1) for key, call in calls.items()}
    for _ in range(ROUNDS):
        for key, call in calls.items():
            repeats = int(ROUND_SECONDS / best[key]) + 1
            best[key] = min(best[key], seconds_per_call(call, repeats))

    names = list(table["Merton"])
    print("| Formula | " + " | ".join(f"{name}, ms" for name in names) + " | Bond / QuantLib |")
    print("| --- |" + " ---: |" * (len(names) + 1))
    for formula in table:
        cells = " | ".join(f"{best[formula, name] * 1e3:.3g}" for name in names)
        print(f"| {formula} | {cells} | {best[formula, 'Bond'] / best[PEER]:.3g} |")
    print(f"| QuantLib's `BarrierOption` | {best[PEER] * 1e3:.3g} | | | | 1 |")
    print(
        f"\nA dated bond's 19 coupons take {best[SCHEDULE] * 1e6:.3g} µs to lay out, "
        f"{best[SCHEDULE] / best[PEER_SCHEDULE]:.2g} of the time of QuantLib's FixedRateLeg."
    )


if __name__ == "__main__":
    main()
