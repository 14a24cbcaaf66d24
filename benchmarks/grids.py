"""Rates and clocks simulated on a grid, in processor time: `python -m benchmarks.grids`."""

import math
import time

from benchmarks.runs import show
from tests.cases import CASES, price, request_of

ON_GRIDS = ["zhou/vasicek-positive", "nardon/correlated", "nardon/shortfall"]
SEEDS = 3


def _row(case: str) -> tuple[str, str, str]:
    """The mean seconds of a run, and the error of all the runs' mean price."""
    request, method = request_of(case), {"type": "uniform_sampling"}
    price(request, method=method | {"paths": 1})  # loads the kernels
    started = time.process_time()
    results = [price(request, method=method | {"seed": seed}) for seed in range(SEEDS)]
    seconds = (time.process_time() - started) / SEEDS
    gap = sum(each.price_per_100 for each in results) / SEEDS - CASES[case]["expected"]["price"]
    error = math.hypot(*(each.std_error.price_per_100 for each in results)) / SEEDS
    return case, f"{seconds:.3f}", f"{gap:+.3f} ± {error:.3f}"


if __name__ == "__main__":
    title = f"At the default tolerance, over {SEEDS} seeds"
    show(title, ["case", "seconds", "error per 100"], map(_row, ON_GRIDS))
