"""An issuer with jumps under each covenant, in processor time: `python -m benchmarks.covenants`.

The issuer has five CDS quotes and ten bonds, and its equity implies more default than they allow.
"""

import time
from contextlib import suppress
from typing import Any

from benchmarks.runs import show
from engine.numerics.blas import one_blas_thread
from engine.planning import solve
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from engine.spec.problems import RequestError

Body = dict[str, Any]

TENORS = {"1Y": 0.6, "3Y": 0.8, "5Y": 1.0, "7Y": 1.1, "10Y": 1.2}  # as a share of the 5Y spread
KOU = {"type": "double_exponential", "intensity": 0.02, "up_probability": 0.3}
JUMPS = {
    "double exponential": KOU | {"up_rate": 8, "down_rate": 5},
    "lognormal": {"type": "lognormal", "intensity": 0.1, "log_mean": -0.15, "log_std": 0.15},
    "none": None,
}
LARGE_JUMPS = {"type": "lognormal", "intensity": 0.2, "log_mean": -0.2, "log_std": 0.3}
COVENANTS = {
    "first passage": {"type": "first_passage"},
    "Parisian": {"type": "parisian", "window": 30 / 365},
    "occupation": {"type": "occupation", "window": 0.25},
}


def issuer(covenant: Body, jumps: Body | None, equity: Body, spread_bp: float) -> Body:
    bonds = [
        {"type": "bond", "maturity_date": f"{year}-06-15", "coupon_rate": 0.05}
        for year in range(2027, 2037)
    ]
    quotes = [{"tenor": tenor, "quoted_spread_bp": spread_bp * k} for tenor, k in TENORS.items()]
    return {
        "valuation_date": "2026-12-21",
        "rates": {"type": "flat", "rate": 0.04},
        "debt": {"face": 100},
        "process": {"jumps": jumps},
        "covenant": covenant,
        "market": {"equity": equity, "cds": quotes},
        "positions": [{"notional": 1e6, "instrument": bond} for bond in bonds],
    }


def milliseconds(body: Body, repeats: int = 4) -> float:
    """The quickest of several runs, to the answer or the refusal. The first loads the kernels."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        with suppress(RequestError):
            solve(parse(IssuerRequest, body))
        seconds.append(time.process_time() - started)
    return 1e3 * min(seconds)


def _row(covenant: str, jumps: str) -> tuple[str, ...]:
    body = issuer(COVENANTS[covenant], JUMPS[jumps], {"value": 96, "volatility": 0.6}, 428)
    solve(parse(IssuerRequest, body))  # raises a refusal, which would be timed in silence
    return covenant, jumps, *(f"{milliseconds(body | {'risk': r}):.1f}" for r in (False, True))


@one_blas_thread()
def main() -> None:
    rows = (_row(covenant, jumps) for covenant in COVENANTS for jumps in JUMPS)
    show("One issuer", ["covenant", "jumps", "fit, ms", "with risk, ms"], rows)
    grace = {"type": "parisian", "window": 0.25}
    bank = issuer(grace, LARGE_JUMPS, {"value": 3, "volatility": 0.3}, 80)
    print(f"\nA bank with 3% equity and large jumps is refused in {milliseconds(bank):.0f} ms.")


if __name__ == "__main__":
    main()
