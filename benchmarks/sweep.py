"""Check every deterministic route against simulation: `python -m benchmarks.sweep [REQUESTS]`.

Each route gets that many seeded requests, half of them ordinary and half extreme. Among thousands
of fields, a few differ by chance. So a request with a field over four standard errors away is
simulated again with more paths, which shrinks chance and magnifies a real difference.
The last column is the largest error in a default probability against an independent formula.
"""

import json
import sys

from engine.spec.problems import RequestError
from tests.engine.analytic import oracles
from tests.engine.analytic.firms import FAMILIES, extreme_request, random_request, scores

PATHS, MORE_PATHS, SUSPECT = 2**16, 2**21, 4


def sweep(family: str, requests: int) -> int:
    """Print the route's row, and return how many requests disagree."""
    declined = {random_request: 0, extreme_request: 0}
    compared = rerun = wrong = 0
    for seed in range(requests):
        make = extreme_request if seed % 2 else random_request
        body = make(family, seed)
        try:
            fields = scores(body, PATHS)
        except RequestError:
            declined[make] += 1
            continue
        compared += len(fields)
        if max(fields)[0] > SUSPECT:
            rerun += 1
            if (worst := max(scores(body, MORE_PATHS)))[0] > SUSPECT:
                wrong += 1
                print(family, seed, worst, json.dumps(body), file=sys.stderr)
    gap = "-"
    if family in oracles.ORACLES:
        gap = f"{max(oracles.error(family, seed) for seed in range(requests)):.0e}"
    cells = (family, *declined.values(), compared, rerun, wrong, gap)
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    return wrong


def main() -> None:
    requests = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("| Route | Ordinary declined | Extreme declined | Fields | Rerun | Disagree | Formula |")
    print("| --- |" + " ---: |" * 6)
    sys.exit(sum(sweep(family, requests) for family in FAMILIES) > 0)


if __name__ == "__main__":
    main()
