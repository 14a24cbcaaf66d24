"""Error bars, grid bias and fits: `python -m benchmarks.accuracy [SECTION...]`."""

import math
import time
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from benchmarks.grids import ON_GRIDS
from benchmarks.runs import show
from tests.cases import CASES, price, request_of, simulate
from tests.engine.test_calibration import CURVES, fit_curve

COVERED = [
    "chang-lee/model-1-15-days-5y",
    "chang-lee/model-2-0.9",
    "ishizaka/3.3-with-costs",
    "zhou/jumps-0.25-2y",
    "desk/coupon-parisian",
]
ORDER = 1.5  # the bias grows as the square of a short step, and about as this power of a long one
STOPS = [{"paths": 8192}, {"paths": 100_000}, {"tolerance": 0.04}, {"tolerance": 0.01}]


def coverage() -> None:
    _show_coverage(COVERED, STOPS)


def grid_coverage() -> None:
    _show_coverage(ON_GRIDS, STOPS[::2])


def _show_coverage(cases: list[str], stops: list[dict[str, float]]) -> None:
    def covers(case: str, stop: dict[str, float], seed: int) -> bool:
        result = price(request_of(case), method={"type": "uniform_sampling", "seed": seed} | stop)
        return abs(result.price - CASES[case]["expected"]["price"]) <= 1.96 * result.std_error.price

    shares = np.array(
        [[[covers(case, stop, seed) for seed in range(200)] for stop in stops] for case in cases]
    ).mean(axis=2)
    show(
        "How often a 95% interval held the reference price, over seeds 0 to 199",
        ["case", *(f"`{name}` {value:,}" for stop in stops for name, value in stop.items())],
        (
            [name, *(f"{share:.1%}" for share in row)]
            for name, row in zip([*cases, "pooled"], [*shares, shares.mean(axis=0)], strict=True)
        ),
    )


def rare() -> None:
    result = simulate(request_of("desk/investment-grade"), 10**6)
    spread, error = result.spread_bp, result.std_error.spread_bp
    show(
        "A rare default, at a million paths",
        ["default probability", "spread, bp", "std. error, bp", "share"],
        [
            [
                f"{result.default_probability:.2e}",
                f"{spread:.4f}",
                f"{error:.5f}",
                f"{error / spread:.2%}",
            ]
        ],
    )


def _stressed() -> dict[str, Any]:
    """Requests chosen to be hard on a grid, for which there is no reference price."""
    jumpy, coupons = (
        "chang-lee/model-1-15-days-5y",
        {"face": 80, "maturity": 5, "coupon_rate": 0.07},
    )
    rate = {"initial_rate": 0.02, "mean_reversion": 0.3, "long_run_rate": 0.05}
    clock = {"type": "distress_clock", "limit": 0.06}
    return {
        "Vasicek volatility 0.05, correlation −0.9, Parisian coupon bond": request_of(
            jumpy,
            bond=coupons,
            rates={"type": "vasicek", "volatility": 0.05, "correlation": -0.9} | rate,
        ),
        "CIR volatility 0.4 (Feller fails), correlation 0.8, Parisian coupon bond": request_of(
            jumpy, bond=coupons, rates={"type": "cir", "volatility": 0.4, "correlation": 0.8} | rate
        ),
        "Vasicek volatility 0.02, correlation 0.7, firm volatility 0.1": request_of(
            jumpy,
            process={"type": "firm_value", "value": 100, "volatility": 0.1},
            covenant={"type": "first_passage"},
            recovery={"of_face": 0},
            rates={"type": "vasicek", "volatility": 0.02, "correlation": 0.7} | rate,
        ),
        "15-day distress clock, decay 4, past decay 20, jumps": request_of(
            jumpy, covenant=clock | {"decay": 4, "past_decay": 20}, recovery={"of_face": 0}
        ),
        "exponential severity of rate 10, reset, jumps": request_of(
            jumpy,
            covenant=clock | {"severity": "exponential", "severity_rate": 10, "reset": True},
            recovery={"of_face": 0},
        ),
        "shortfall limit 0.002, immediate fraction 0.9, jumps": request_of(
            jumpy,
            covenant=clock | {"limit": 0.002, "severity": "shortfall", "immediate_fraction": 0.9},
            recovery={"of_face": 0},
        ),
    }


def grid() -> None:
    def run(body: Any, **fields: float) -> Any:
        return price(body, method={"type": "uniform_sampling", "tolerance": 0.003} | fields)

    def steps(result: Any) -> int:
        message = next(w.message for w in result.warnings if w.code == "time_grid")
        return int(message.split("(")[1].split(")")[0])

    def rows() -> Iterator[list[object]]:
        for name, case in CASES.items():
            if case["route"] != "/v1/price" or case["request"]["covenant"]["type"] == "endogenous":
                continue
            if any(w.code == "time_grid" for w in simulate(case["request"], 1).warnings):
                result = run(case["request"])
                bias = (
                    100
                    * (result.price - case["expected"]["price"])
                    / case["request"]["bond"]["face"]
                )
                error = result.std_error.price_per_100
                yield [name, steps(result), "reference", f"{bias:+.3f} ± {error:.3f}"]
        for name, body in _stressed().items():
            usual = run(body, tolerance=0.01)
            fewer = max(steps(usual) // 3, 1)
            coarse = run(body, tolerance=0.01, steps_per_year=fewer, seed=1)
            growth = (steps(usual) / fewer) ** ORDER - 1
            bias = (coarse.price_per_100 - usual.price_per_100) / growth
            error = math.hypot(*(r.std_error.price_per_100 for r in (coarse, usual))) / growth
            yield [name, steps(usual), "a coarser grid", f"{bias:+.3f} ± {error:.3f}"]

    show("Bias of the default grid", ["case", "steps a year", "against", "bias per 100"], rows())


def curves() -> None:
    def rows() -> Iterator[list[object]]:
        for curve in CURVES:
            started = time.process_time()
            fit = fit_curve(curve)
            seconds = time.process_time() - started
            codes = ", ".join(f"`{warning.code}`" for warning in fit.warnings)
            yield [curve["name"], f"{fit.rmse_bp:.2f}", f"{seconds:.1f}", codes]

    show("Fits to real CDS curves", ["curve", "`rmse_bp`", "seconds", "warnings"], rows())


SECTIONS = {section.__name__: section for section in (coverage, grid_coverage, rare, grid, curves)}


@click.command(help=__doc__)
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(sections: tuple[str, ...]) -> None:
    for name in sections or SECTIONS:
        SECTIONS[name]()


if __name__ == "__main__":
    main()
