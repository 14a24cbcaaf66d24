"""Rates and clocks on a grid, against release 0.1.0: `python -m benchmarks.grids`.

The release comes from this repository's history. Each version prices each case at the default
tolerance in a process of its own, after loading its kernels, and the times are processor times.
"""

import io
import json
import math
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.runs import show
from tests.cases import CASES, ROOT

RELEASE = "a8757ad"
TARGETS = {"zhou/vasicek-positive": 10, "nardon/correlated": 5, "nardon/shortfall": 3}
SEEDS = 3

# Only names that both versions offer.
_TIMER = """
import json, sys, time
from engine.planning import solve
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest

def run(body, **method):
    started = time.process_time()
    result = solve(parse(PriceRequest, body | {"method": {"type": "uniform_sampling"} | method}))
    return time.process_time() - started, result.price_per_100, result.std_error.price_per_100

body, seeds = json.load(sys.stdin)
run(body, paths=1)
json.dump([run(body, seed=seed) for seed in range(seeds)], sys.stdout)
"""


def _runs(source: Path, case: str) -> tuple[float, str]:
    """The mean seconds of a run, and the error of all the runs' mean price."""
    output = subprocess.check_output(
        [sys.executable, "-c", _TIMER],
        cwd=source,
        input=json.dumps([CASES[case]["request"], SEEDS]).encode(),
    )
    seconds, prices, errors = zip(*json.loads(output), strict=True)
    gap = sum(prices) / SEEDS - CASES[case]["expected"]["price"]
    return sum(seconds) / SEEDS, f"{gap:+.3f} ± {math.hypot(*errors) / SEEDS:.3f}"


def main() -> None:
    archive = subprocess.check_output(["git", "archive", RELEASE, "engine"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")

        def row(case: str) -> list[object]:
            (then, old_error), (now, error) = _runs(Path(folder), case), _runs(ROOT, case)
            times = [f"{then:.2f}", f"{now:.3f}", f"{then / now:.1f}", TARGETS[case]]
            return [case, *times, old_error, error]

        show(
            f"At the default tolerance, over {SEEDS} seeds",
            ["case", "release, s", "this, s", "ratio", "target", "release's error", "this error"],
            map(row, TARGETS),
        )


if __name__ == "__main__":
    main()
