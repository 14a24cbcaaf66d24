"""The pieces that let a grid be coarse, each against a law found another way."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from engine.spec.rates import CirRates
from engine.structural.simulation import depth, grid, square_root
from tests.cases import CASES, assert_close, price, request_of, simulate

VASICEK = {"type": "vasicek", "initial_rate": 0.02, "long_run_rate": 0.05, "mean_reversion": 0.3}
STILL = VASICEK | {"initial_rate": 0.05, "volatility": 1e-10, "correlation": 0.5}
LEVEL = {"type": "curve", "tenors": [0.3, 0.9, 2.2], "zero_rates": [0.05, 0.05 + 1e-12, 0.05]}
SHORTFALL = {"type": "distress_clock", "limit": 0.02, "severity": "shortfall", "decay": 0.5}
GRIDDED = ["zhou/vasicek-positive", "nardon/correlated", "nardon/shortfall"]


@pytest.mark.parametrize(("points", "stride"), [(1, 1), (16, 1), (40, 1), (37, 3)])
def test_the_construction_has_the_covariance_of_brownian_motion(points, stride):
    loadings = np.zeros((points + 1, points))
    for draw, (rows, bridge) in enumerate(zip(*grid._bisection(points, stride), strict=True)):
        (point, left, right), (share, std) = rows, bridge
        loadings[point] = (1 - share) * loadings[left] + share * loadings[right]
        loadings[point, draw] += std
    times = stride * np.arange(points + 1)
    assert loadings @ loadings.T == pytest.approx(np.minimum.outer(times, times))


@pytest.mark.parametrize(("a", "b"), [(0, 0), (0, 0.7), (0.3, 0.5), (1.5, 0.1), (3, 2.5)])
def test_the_depth_of_a_leg_has_the_moments_of_a_killed_bridge(a, b):
    def killed(start, end, t):
        return stats.norm.pdf(end - start, scale=t**0.5) * -np.expm1(-2 * start * end / t)

    x, t = np.linspace(0, 8, 801), (np.arange(100)[:, None] + 0.5) / 100
    density = killed(max(a, 1e-6), x, t) * killed(x, max(b, 1e-6), 1 - t)
    density /= density.sum(axis=1, keepdims=True)
    mean, noise, std = np.array(depth.depth_of_leg(a / 5, b / 5, 1 / 25, math.inf)) * 5
    assert mean == pytest.approx((density @ x).mean(), abs=0.006)
    assert mean**2 + noise**2 + std**2 == pytest.approx((density @ x**2).mean(), rel=1e-3)


@pytest.mark.parametrize("volatility", [0.1, 0.4])  # the Feller condition holds, then fails
@pytest.mark.parametrize("rate", [0, 0.002, 0.03])
def test_a_cir_step_has_the_true_covariance_with_the_firm(volatility, rate):
    speed, level, step = 0.3, 0.03, 0.25
    rates = CirRates(
        type="cir",
        initial_rate=rate,
        mean_reversion=speed,
        long_run_rate=level,
        volatility=volatility,
        correlation=0.5,
    )

    def weighted_root(t):
        """E[√r] of a Poisson mixture of gamma laws, decayed to the step's end."""
        scale = volatility**2 * -math.expm1(-speed * t) / (2 * speed)
        count = np.arange(2000)
        shape = 2 * speed * level / volatility**2 + count
        chances = stats.poisson.pmf(count, rate * math.exp(-speed * t) / scale)
        return scale**0.5 * (chances @ special.poch(shape, 0.5)) * math.exp(-speed * (step - t))

    true = 0.5 * volatility * integrate.fixed_quad(np.vectorize(weighted_root), 0, step, n=8)[0]
    kept = -math.expm1(-speed * step) / (speed * step)
    mean = level + (rate - level) * math.exp(-speed * step)
    variance = (volatility * kept) ** 2 * step * (level + (rate - level) * kept)
    z = np.linspace(-7, 7, 1401)
    ends = [square_root.non_negative(mean, variance, draw) for draw in z]
    with_draw = np.trapezoid(ends * z * stats.norm.pdf(z), z) * step**0.5
    table = square_root.correlations(rates, step, 0.02)
    correlation = square_root.scaled_correlation(table, 0.02, float(rate))
    assert correlation * with_draw == pytest.approx(true, rel=0.004)


@pytest.mark.parametrize("correlation", [-0.9, 0.9])
def test_a_claim_on_the_whole_firm_at_default_is_worth_the_firm(correlation):
    # The discounted firm is a martingale, also when it is stopped within a long step.
    body = {
        "process": {"type": "firm_value", "value": 100, "volatility": 0.1},
        "rates": VASICEK | {"volatility": 0.03, "correlation": correlation},
        "bond": {"face": 250, "maturity": 2},
        "covenant": {"type": "first_passage", "barrier": {"level": 92}},
        "recovery": {"of_firm_value": 1},
    }
    method = {"type": "uniform_sampling", "paths": 2**18, "steps_per_year": 2}
    result = price(body, method=method)
    assert result.early_default_probability > 0.3
    assert result.price == pytest.approx(100, abs=0.02 + 4 * result.std_error.price)


@pytest.mark.parametrize("correlation", [-0.8, 0.8])
def test_the_level_for_a_correlation_gives_the_forward_measure(correlation):
    body = request_of(
        "nardon/correlated",
        rates=VASICEK | {"volatility": 0.03, "correlation": correlation},
        covenant={"type": "at_maturity"},
        recovery={"of_firm_value": 0.6},
        maturities=[0.4, 3, 10],
    )
    exact, result = price(body), simulate(body, 2**17)
    assert exact.method == "analytic"
    for point, expected in zip(result.points, exact.points, strict=True):
        assert_close(point, expected, slack=5e-5)


@pytest.mark.parametrize("rates", [STILL, LEVEL], ids=["vasicek", "curve"])
@pytest.mark.parametrize(
    "covenant",
    [{"type": "first_passage"}, {"type": "edokko_occupation", "fraction": 0.1}, SHORTFALL],
    ids=lambda covenant: covenant["type"],
)
def test_a_swap_whose_paths_end_with_it_sees_the_same_defaults(covenant, rates):
    body = request_of("chang-lee/model-1-15-days-5y", covenant=covenant, swap={"maturity": 1.6})
    flat = {"type": "flat", "rate": 0.05}
    assert_close(simulate(body, 2**16, rates=rates), simulate(body, 2**16, rates=flat))


def test_a_swap_on_a_distress_clock_sees_the_early_defaults_of_a_bond_as_long():
    body = request_of("nardon/shortfall")
    swap = simulate(body, 2**16, swap={"maturity": 2})
    bond = simulate(body, 2**16, seed=1, bond={"face": 100, "maturity": 2})
    errors = swap.std_error.default_probability, bond.std_error.early_default_probability
    assert swap.default_probability == pytest.approx(
        bond.early_default_probability, abs=4 * math.hypot(*errors)
    )


def test_a_decaying_clock_on_a_sinking_firm_runs_out_when_its_integral_says():
    def reading(t):
        return integrate.quad(lambda u: -math.expm1(-0.1 * u) * math.exp(u - t), 0, t)[0]

    body = request_of(
        "nardon/shortfall",
        process={"type": "solvency_ratio", "ratio": 1, "log_drift": -0.1, "volatility": 0},
        covenant=SHORTFALL | {"limit": reading(1.4), "decay": 1},
    )
    assert simulate(body, 1).expected_default_time == pytest.approx(1.4, abs=5e-4)


@pytest.mark.parametrize("case", GRIDDED)
def test_errors_on_a_grid_are_the_scatter_about_the_reference(case):
    results = [simulate(request_of(case), 4096, seed=seed) for seed in range(80)]
    scores = [(r.price - CASES[case]["expected"]["price"]) / r.std_error.price for r in results]
    assert 0.7 < np.std(scores) < 1.25  # it is itself known to 8%
    assert abs(np.mean(scores)) < 4 / len(scores) ** 0.5
