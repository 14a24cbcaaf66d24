"""The clocks against a naive simulation, and continuous watching against frequent tests."""

import math

import pytest

from tests.cases import assert_close, price, simulate
from tests.engine.simulation import brute_force

BARRIER = {"level": 85, "discount_rate": 0.04}
FIRM = {
    "process": {
        "type": "firm_value",
        "value": 100,
        "volatility": 0.3,
        "payout_rate": 0.01,
        "jumps": {"type": "lognormal", "intensity": 0.8, "log_mean": -0.05, "log_std": 0.2},
    },
    "rates": {"type": "flat", "rate": 0.03},
    "bond": {"face": 90, "maturity": 1, "coupon_rate": 0.08, "tax_rate": 0.2},
    "recovery": {"of_face": 0.1, "of_firm_value": 0.4, "of_firm_value_at_maturity": 0.7},
}
DISTRESS = {"type": "distress_clock", "decay": 0.5, "past_decay": 4}
CLOCKS = [
    {"type": "first_passage"},
    {"type": "parisian", "window": 0.25},
    {"type": "parisian", "window": 0.1, "immediate_fraction": 0.93},
    {"type": "occupation", "window": 0.25},
    {"type": "occupation", "window": 0.05, "immediate_fraction": 0.93},
    DISTRESS | {"limit": 0.2},
    DISTRESS | {"limit": 0.02, "severity": "shortfall", "reset": True},
    DISTRESS | {"limit": 0.3, "severity": "exponential", "severity_rate": 4},
    DISTRESS | {"limit": 0.2, "severity": "inverse_ratio", "immediate_fraction": 0.8},
]


@pytest.mark.parametrize("clock", CLOCKS)
def test_monthly_tests_match_a_naive_simulation(clock):
    body = FIRM | {"covenant": clock | {"barrier": BARRIER, "tests_per_year": 12}}
    result = simulate(body, 2**17)
    naive = brute_force.tested_bond(body, 200_000, seed=1)
    for field, (mean, error) in zip(("price", "default_probability"), naive, strict=True):
        allowed = 4 * math.hypot(error, getattr(result.std_error, field))
        assert getattr(result, field) == pytest.approx(mean, abs=allowed)


@pytest.mark.parametrize("clock", CLOCKS)
def test_continuous_watching_is_the_limit_of_frequent_tests(clock):
    # The gap closes as 1/√n (Broadie, Glasserman and Kou), so 2 P(4n) − P(n) removes it.
    covenant = clock | {"barrier": BARRIER}
    watched, coarse, fine = (
        simulate(FIRM, 2**16, covenant=covenant | {"tests_per_year": n}) for n in (None, 400, 1600)
    )
    errors = [watched.std_error.price, coarse.std_error.price, 2 * fine.std_error.price]
    assert watched.price == pytest.approx(
        2 * fine.price - coarse.price, abs=4 * math.hypot(*errors)
    )


@pytest.mark.parametrize("fraction", [0.7, 0.95, 0.99, 0.999999])
@pytest.mark.parametrize("kind", ["parisian", "occupation"])
def test_an_immediate_barrier_lies_between_its_two_first_passages(kind, fraction):
    def default_probability(covenant):
        result = simulate(FIRM, 2**16, covenant=covenant)
        return result.early_default_probability, result.std_error.early_default_probability

    covenant = {"type": kind, "window": 0.1, "immediate_fraction": fraction}
    both, error = default_probability(covenant)
    upper, _ = default_probability({"type": "first_passage"})
    lower, _ = default_probability({"type": "first_passage", "barrier": {"level": 90 * fraction}})
    assert lower - 6 * error <= both <= upper + 6 * error


@pytest.mark.parametrize(
    ("clock", "same"),
    [
        ({"type": "occupation", "window": 0.2}, {"decay": 1e-9}),
        ({"type": "occupation", "window": 0.2}, {"severity": "exponential", "severity_rate": 1e-9}),
        (
            {"type": "parisian", "window": -math.log(1 - 2 * 0.2) / 2},
            {"severity": "exponential", "severity_rate": 1e-9, "decay": 2, "reset": True},
        ),
    ],
)
def test_the_distress_grid_reproduces_the_exact_clocks(clock, same):
    gridded = simulate(FIRM, 2**17, covenant={"type": "distress_clock", "limit": 0.2} | same)
    assert [w.code for w in gridded.warnings] == ["time_grid"]
    assert_close(gridded, simulate(FIRM, 2**19, covenant=clock))


@pytest.mark.parametrize(
    ("covenant", "time"),
    [
        ({"type": "parisian", "window": 0.3, "elapsed": 0.1}, 0.2),
        ({"type": "parisian", "window": 0.3, "elapsed": 0.1, "tests_per_year": 4}, 0.25),
        ({"type": "parisian", "window": 1}, 1),
        ({"type": "occupation", "window": 1, "tests_per_year": 12}, 1),
        ({"type": "first_passage", "tests_per_year": 4}, 0.25),
        ({"type": "edokko_occupation", "fraction": 0.4}, 0.4),
        ({"type": "edokko_recovery", "fraction": 1, "recovery_level": 95}, 1),
        ({"type": "distress_clock", "limit": 0.2, "decay": 1}, -math.log(0.8)),
        ({"type": "distress_clock", "limit": 0.25, "severity": "shortfall", "elapsed": 0.1}, 0.3),
        ({"type": "distress_clock", "limit": 0.5, "severity": "inverse_ratio"}, 0.25),
    ],
)
def test_a_motionless_firm_below_the_barrier_defaults_when_the_clock_says(covenant, time):
    still = {"type": "solvency_ratio", "ratio": 0.5, "log_drift": 0, "volatility": 0}
    result = simulate(FIRM, 1, process=still, covenant=covenant)
    assert result.early_default_probability == 1
    assert result.expected_default_time == pytest.approx(time, abs=5e-4)
    assert result.std_error.price == 0


def test_an_escaped_edokko_covenant_never_rearms():
    escapes_at_once = {"type": "edokko_recovery", "fraction": 0.5, "recovery_level": 90}
    process = {"type": "firm_value", "value": 100, "volatility": 0.3}
    result = simulate(FIRM, 2**16, process=process, covenant=escapes_at_once)
    assert result.early_default_probability == 0
    assert_close(result, price(FIRM, process=process, covenant={"type": "at_maturity"}))
