"""Inputs that break other libraries, under every covenant."""

import math

import pytest

from engine.spec.problems import RequestError
from tests.cases import assert_close, price, simulate

JUMPS = {
    "type": "double_exponential",
    "intensity": 0.3,
    "up_probability": 0.4,
    "up_rate": 8,
    "down_rate": 5,
}
FIRM = {
    "process": {"type": "firm_value", "value": 120, "volatility": 0.25},
    "rates": {"type": "flat", "rate": 0.03},
    "bond": {"face": 100, "maturity": 2, "coupon_rate": 0.05},
    "recovery": {"of_firm_value": 0.6},
}
COVENANTS = [
    {"type": "at_maturity"},
    {"type": "first_passage"},
    {"type": "first_passage", "tests_per_year": 4},
    {"type": "parisian", "window": 0.1},
    {"type": "occupation", "window": 0.1},
    {"type": "occupation", "window": 0.1, "immediate_fraction": 0.8},
    {"type": "edokko_occupation", "fraction": 0.2},
    {"type": "edokko_recovery", "fraction": 0.2, "recovery_level": 110},
    {"type": "distress_clock", "limit": 0.01, "severity": "shortfall", "decay": 0.2},
]
AUTO = {"type": "auto", "paths": 2**13}
SOLVED = {"type": "auto", "tolerance": 0.1}  # by the solver where it can, and simulated quickly
METHODS = [AUTO, SOLVED, {"type": "uniform_sampling", "paths": 2**13}]
NAMES = ["auto", "solver", "uniform_sampling"]
every_covenant = pytest.mark.parametrize(
    "covenant", COVENANTS, ids=lambda c: "-".join(map(str, c.values()))
)


def process(**changes):
    return FIRM["process"] | changes


@every_covenant
@pytest.mark.parametrize("method", METHODS, ids=NAMES)
@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_the_unit_of_money_changes_only_the_money(covenant, method, unit):
    def priced(unit):
        level = {"recovery_level": 110 * unit} if "recovery_level" in covenant else {}
        return price(
            FIRM,
            process=process(value=120 * unit, jumps=JUMPS),
            bond=FIRM["bond"] | {"face": 100 * unit},
            covenant=covenant | level,
            method=method,
        )

    scaled, plain = priced(unit), priced(1)
    assert scaled.price == pytest.approx(plain.price * unit, rel=1e-9)
    for field in ("price_per_100", "spread_bp", "default_probability", "expected_recovery"):
        assert getattr(scaled, field) == pytest.approx(getattr(plain, field), rel=1e-8)


@every_covenant
@pytest.mark.parametrize(
    ("extreme", "limit"),
    [
        (
            {"process": process(volatility=1e-4, payout_rate=0.2)},
            {"process": process(volatility=0, payout_rate=0.2)},
        ),
        (
            {"process": process(volatility=1e-4, jumps=JUMPS)},
            {"process": process(volatility=0, jumps=JUMPS)},
        ),
        (
            {"process": process(payout_rate=0.03 - 0.25**2 / 2)},
            {"process": process(payout_rate=0.03 - 0.25**2 / 2 + 1e-7)},
        ),
        ({"process": process(value=100)}, {"process": process(value=100 + 1e-7)}),
        (
            {
                "rates": {
                    "type": "vasicek",
                    "initial_rate": -0.01,
                    "mean_reversion": 1e-8,
                    "long_run_rate": 0.05,
                    "volatility": 1e-10,
                }
            },
            {"rates": {"type": "flat", "rate": -0.01}},
        ),
    ],
    ids=[
        "tiny volatility",
        "tiny volatility with jumps",
        "zero log drift",
        "on the barrier",
        "frozen vasicek",
    ],
)
def test_an_extreme_input_gives_its_limit(covenant, extreme, limit):
    expected = simulate(FIRM | limit, 2**13, seed=1, covenant=covenant)
    for method in METHODS:
        assert_close(price(FIRM | extreme, covenant=covenant, method=method), expected, slack=1e-5)


@every_covenant
def test_eight_hundred_small_jumps_are_a_diffusion(covenant):
    jumps = {"type": "lognormal", "intensity": 400, "log_mean": 0, "log_std": 0.002}
    jumpy = price(
        FIRM,
        process=process(volatility=math.sqrt(0.25**2 - 0.0016), jumps=jumps),
        covenant=covenant,
        method=AUTO,
    )
    assert_close(jumpy, price(FIRM, covenant=covenant, method=AUTO), slack=1e-5)


@pytest.mark.parametrize("covenant", [COVENANTS[1], *COVENANTS[3:6]], ids=str)
def test_the_solver_sees_small_jumps_fade_into_a_diffusion(covenant):
    """Their effect is that of a shift of λ E|Y|³ / 6σ²: half the size gives an eighth of it."""

    def gap(size):
        jumps = {"type": "lognormal", "intensity": 400, "log_mean": 0, "log_std": size}
        jumpy = process(volatility=math.sqrt(0.25**2 - 400 * size**2), jumps=jumps)
        found = [price(FIRM, process=each, covenant=covenant) for each in (jumpy, process())]
        assert [each.method for each in found] == ["analytic"] * 2
        return abs(found[0].early_default_probability - found[1].early_default_probability)

    assert gap(0.001) < 1e-5
    assert gap(0.001) < gap(0.002) / 6


@every_covenant
@pytest.mark.parametrize("method", METHODS, ids=NAMES)
def test_a_one_day_bond_defaults_only_by_a_jump(covenant, method):
    result = price(
        FIRM,
        process=process(jumps=JUMPS),
        bond={"face": 100, "maturity": 1 / 365},
        covenant=covenant,
        method=method,
    )
    by_jump = 0.3 / 365 * 0.6 * 1.2**-5
    assert result.default_probability == pytest.approx(by_jump, rel=0.1)


@pytest.mark.parametrize("method", METHODS, ids=NAMES)
@pytest.mark.parametrize(
    ("value", "covenant"),
    [
        (100, {"type": "first_passage"}),
        (70, {"type": "parisian", "window": 0.1, "elapsed": 0.1}),
        (70, {"type": "parisian", "window": 9, "immediate_fraction": 0.8}),
        (120, {"type": "occupation", "window": 0.1, "elapsed": 0.2}),
        (70, {"type": "distress_clock", "limit": 0.1, "elapsed": 0.3, "decay": 1}),
    ],
)
def test_a_firm_already_in_default_is_priced_at_its_recovery(value, covenant, method):
    result = price(
        FIRM, process=process(value=value, jumps=JUMPS), covenant=covenant, method=method
    )
    assert result.price == pytest.approx(0.6 * value)
    assert (result.default_probability, result.expected_default_time) == (1, 0)
    assert [w.code for w in result.warnings] == ["already_in_default"]


def test_a_holding_mistaken_for_the_whole_debt_draws_a_warning():
    result = price(FIRM, process=process(value=1e9), covenant=COVENANTS[0])
    assert [w.code for w in result.warnings] == ["face_is_whole_debt"]


def test_a_price_of_zero_has_no_yield():
    result = price(FIRM, process=process(value=50), covenant=COVENANTS[1], recovery={"of_face": 0})
    assert (result.price, result.yield_to_maturity, result.spread_bp) == (0, None, None)


@pytest.mark.parametrize("method", ["chang_lee", "short_step"])
def test_a_comparison_method_names_the_alternative(method):
    with pytest.raises(RequestError, match=r"method\.type: .*use uniform_sampling"):
        price(FIRM, covenant=COVENANTS[4], method={"type": method})


@pytest.mark.parametrize("limited_liability", [True, False])
def test_noise_never_makes_a_worthless_bond_negative(limited_liability):
    doomed = FIRM | {
        "process": {"type": "firm_value", "value": 1, "volatility": 0.25, "jumps": JUMPS},
        "bond": {"face": 100, "maturity": 2},
        "covenant": {"type": "at_maturity"},
        "recovery": {"of_face": 0, "limited_liability": limited_liability},
    }
    assert min(simulate(doomed, 1024, seed=seed).price for seed in range(20)) == 0
