"""Sensitivities and a fit on a yield curve, as ratios of CPU time: `python -m benchmarks.risk`.

The firm is `curve-passage-kou`: first passage under downward jumps, on a curve of ten tenors.
"""

import time
from functools import partial

from engine.planning import solve
from engine.spec.calibration import CalibrationRequest
from engine.spec.parsing import parse
from engine.spec.sensitivities import SensitivitiesRequest
from engine.structural.model.inputs import with_values
from tests.engine.curve_firm import FLAT, ON_CURVE, swap_quotes

FREE = ["process.value", "process.volatility"]


def timed(task, repeats=3):
    """The least CPU time of a few runs, and the result."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = task()
        times.append(time.process_time() - started)
    return min(times), result


def sensitivities(**blocks):
    return partial(solve, parse(SensitivitiesRequest, ON_CURVE | blocks))


def fit(body, free):
    """From a neutral start, to the five spreads of the firm itself."""
    start = with_values(body, {"process.value": 150, "process.volatility": 0.3})
    targets = {"cds": swap_quotes(body, (1, 3, 5, 7, 10))}
    return partial(solve, parse(CalibrationRequest, start | {"free": free, "targets": targets}))


def main():
    solved, by_solver = timed(sensitivities())
    sensitivities(method={"type": "uniform_sampling", "paths": 64})()  # loads the kernels
    simulated, by_paths = timed(sensitivities(method={"type": "uniform_sampling"}), 1)
    print(
        "| sensitivities by | seconds | error of the slope in process.value |\n| --- | --- | --- |"
    )
    for name, seconds, result in (
        ("solver", solved, by_solver),
        ("simulation", simulated, by_paths),
    ):
        print(f"| {name} | {seconds:.2f} | {result.std_error.derivatives['process.value']:.0e} |")
    print(f"\nThe solver is {simulated / solved:.0f} times as fast.\n")

    print("| five CDS quotes, free | curve, s | flat rate, s | ratio | worse rmse_bp |")
    print("| --- | --- | --- | --- | --- |")
    for free in (FREE, [*FREE, "process.jumps.intensity", "process.jumps.down_rate"]):
        (curve, on_curve), (flat, on_flat) = (timed(fit(b, free), 1) for b in (ON_CURVE, FLAT))
        error = max(on_curve.rmse_bp, on_flat.rmse_bp)
        print(
            f"| {len(free)} inputs | {curve:.2f} | {flat:.2f} | {curve / flat:.1f} | {error:.0e} |"
        )


if __name__ == "__main__":
    main()
