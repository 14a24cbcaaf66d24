"""Check the formulas and the solver against simulation: `python -m benchmarks.sweep [REQUESTS]`.

Each formula, and each of the solver's clocks, gets that many seeded requests, half of them ordinary
and half extreme. Among thousands of fields, a few differ by chance. So a request with a field over
four standard errors away is simulated again with more paths, which shrinks chance and magnifies a
real difference. A formula's last column is its largest error in a default probability against an
independent one. The last table has the solver's true error, by formula, over its estimated one.
"""

import json
import statistics
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from benchmarks.runs import show
from engine.numerics.errors import DeclinedError
from engine.spec.problems import RequestError
from tests.engine.analytic import oracles
from tests.engine.analytic.firms import FAMILIES, extreme_request, random_request, scores
from tests.engine.solver.draws import (
    CLOCKS,
    WITH_FORMULAS,
    is_served,
    solver_request,
    true_over_estimated,
)

PATHS, MORE_PATHS, SUSPECT = 2**16, 2**21, 4
COUNTS = ("Ordinary declined", "Extreme declined", "Fields", "Rerun", "Disagree")


def formula_request(family: str, seed: int, *, extreme: bool) -> Any:
    return (extreme_request if extreme else random_request)(family, seed)


def sweep(make: Callable[..., Any], requests: int) -> list[int]:
    """The `COUNTS`."""
    declined, compared, rerun, wrong = [0, 0], 0, 0, 0
    for seed in range(requests):
        body = make(seed, extreme=bool(seed % 2))
        try:
            fields = scores(body, PATHS)
        except RequestError:
            declined[seed % 2] += 1
            continue
        compared += len(fields)
        if max(fields)[0] > SUSPECT:
            rerun += 1
            if (worst := max(scores(body, MORE_PATHS)))[0] > SUSPECT:
                wrong += 1
                print(seed, worst, json.dumps(body), file=sys.stderr)
    return [*declined, compared, rerun, wrong]


def formula_row(family: str, requests: int) -> list[Any]:
    gap = "-"
    if family in oracles.ORACLES:
        gap = f"{max(oracles.error(family, seed) for seed in range(requests)):.0e}"
    return [family, *sweep(partial(formula_request, family), requests), gap]


def coverage_row(family: str, requests: int) -> list[Any]:
    ratios = []
    for seed in range(requests):
        body = formula_request(family, seed, extreme=bool(seed % 2))
        with suppress(DeclinedError):
            ratios += [true_over_estimated(body)] if is_served(body) else []
    missed = sum(ratio > 1 for ratio in ratios)
    return [family, len(ratios), f"{statistics.median(ratios):.3f}", f"{max(ratios):.2f}", missed]


def main() -> None:
    """A second argument, `formulas` or `solver`, runs only that part."""
    requests = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    parts, failures = sys.argv[2:] or ["formulas", "solver"], 0
    if "formulas" in parts:
        rows = [formula_row(family, requests) for family in FAMILIES]
        show("Formulas against simulation", ("Formula", *COUNTS, "Error"), rows)
        failures += sum(row[-2] for row in rows)
    if "solver" in parts:
        rows = [[clock, *sweep(partial(solver_request, clock), requests)] for clock in CLOCKS]
        show("The solver against simulation", ("Clock", *COUNTS), rows)
        covered = [coverage_row(family, requests) for family in WITH_FORMULAS]
        header = ("Formula", "Requests", "Median", "Largest", "Over 1")
        show("The solver's true error over its estimated one", header, covered)
        failures += sum(row[-1] for row in rows + covered)
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
