"""What must hold for any firm, by simulation and by whichever method `auto` takes."""

import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.cases import assert_close, price

LOGNORMAL = st.fixed_dictionaries(
    {
        "type": st.just("lognormal"),
        "intensity": st.floats(0.01, 1),
        "log_mean": st.floats(-0.3, 0.1),
        "log_std": st.floats(0, 0.4),
    }
)
DOUBLE_EXPONENTIAL = st.fixed_dictionaries(
    {
        "type": st.just("double_exponential"),
        "intensity": st.floats(0.01, 1),
        "up_probability": st.floats(0, 1),
        "up_rate": st.floats(3, 20),
        "down_rate": st.floats(1, 20),
    }
)


ANY_JUMPS = st.none() | LOGNORMAL | DOUBLE_EXPONENTIAL


@st.composite
def firms(draw, jumps=ANY_JUMPS):
    process = {"value": draw(st.floats(105, 180)), "volatility": draw(st.floats(0.1, 0.5))}
    return {
        "process": {"type": "firm_value", "jumps": draw(jumps)} | process,
        "rates": {"type": "flat", "rate": draw(st.floats(-0.02, 0.08))},
        "bond": {"face": 100, "maturity": draw(st.floats(0.5, 8))},
        "recovery": {"of_firm_value": draw(st.floats(0, 1))},
        "method": {"type": draw(st.sampled_from(["auto", "uniform_sampling"])), "paths": 2**14},
    }


CLOCKS = st.sampled_from(["parisian", "occupation"])
FIRST_PASSAGE, AT_MATURITY = {"type": "first_passage"}, {"type": "at_maturity"}
quick = settings(max_examples=15, deadline=None, derandomize=True, database=None)


@quick
@given(firms(), CLOCKS, st.sampled_from([0, 1e-11]))
def test_a_window_of_zero_is_first_passage(firm, kind, window):
    result = price(firm, covenant={"type": kind, "window": window})
    assert_close(result, price(firm, covenant=FIRST_PASSAGE), slack=1e-5)


@quick
@given(firms(), CLOCKS, st.sampled_from([1, 1.01, 100]))
def test_a_window_of_the_whole_life_or_more_is_merton(firm, kind, lives):
    result = price(firm, covenant={"type": kind, "window": lives * firm["bond"]["maturity"]})
    assert_close(result, price(firm, covenant=AT_MATURITY))


@quick
@given(firms(), CLOCKS, st.sampled_from([1, 1 - 1e-9]))
def test_an_immediate_fraction_of_one_is_first_passage(firm, kind, fraction):
    result = price(firm, covenant={"type": kind, "window": 0.3, "immediate_fraction": fraction})
    assert_close(result, price(firm, covenant=FIRST_PASSAGE))


@quick
@given(firms(), st.floats(0.01, 0.4))
def test_stricter_covenants_default_more_often(firm, window):
    clocks = [{"type": kind, "window": window} for kind in ("occupation", "parisian")]
    results = [price(firm, covenant=covenant) for covenant in (FIRST_PASSAGE, *clocks, AT_MATURITY)]
    for stricter, laxer in pairwise(results):
        errors = [r.std_error.default_probability for r in (stricter, laxer) if r.std_error]
        assert stricter.default_probability >= laxer.default_probability - 4 * math.hypot(*errors)


@quick
@given(firms(jumps=st.none() | LOGNORMAL))
def test_debt_plus_the_call_is_the_firm(firm):
    process, years, rate = firm["process"], firm["bond"]["maturity"], firm["rates"]["rate"]
    jumps = process["jumps"] or {"intensity": 0, "log_mean": 0, "log_std": 0}
    growth, call = jumps["log_mean"] + jumps["log_std"] ** 2 / 2, 0
    for n in range(80):  # Merton (1976)
        drift = (rate - jumps["intensity"] * math.expm1(growth)) * years + n * growth
        forward = process["value"] * math.exp(drift)
        deviation = math.sqrt(process["volatility"] ** 2 * years + n * jumps["log_std"] ** 2)
        d1 = math.log(forward / 100) / deviation + deviation / 2
        black = forward * stats.norm.cdf(d1) - 100 * stats.norm.cdf(d1 - deviation)
        call += stats.poisson.pmf(n, jumps["intensity"] * years) * black * math.exp(-rate * years)
    debt = price(firm, covenant=AT_MATURITY, recovery={"of_firm_value": 1})
    error = debt.std_error.price if debt.std_error else 0
    assert debt.price + call == pytest.approx(process["value"], abs=4 * error + 1e-4)


@quick
@given(firms(), st.floats(0.02, 0.4), st.floats(0.01, 1))
def test_elapsed_only_shortens_an_occupation_window(firm, window, elapsed):
    started = {"type": "occupation", "window": window + elapsed, "elapsed": elapsed}
    fresh = {"type": "occupation", "window": window}
    assert_close(price(firm, covenant=started), price(firm, covenant=fresh))


@quick
@given(firms(), st.sampled_from([AT_MATURITY, FIRST_PASSAGE, {"type": "parisian", "window": 0.1}]))
def test_a_flat_curve_is_a_flat_rate(firm, covenant):
    curve = {"type": "curve", "tenors": [1, 3], "zero_rates": [firm["rates"]["rate"]] * 2}
    result, flat = price(firm, covenant=covenant, rates=curve), price(firm, covenant=covenant)
    assert result.price == pytest.approx(flat.price, rel=1e-12)
