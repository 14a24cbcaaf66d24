"""The solver's answers and its estimated errors, against formulas, simulation and identities."""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine.numerics.errors import DeclinedError
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest
from engine.structural.analytic import formulas
from engine.structural.model.firm import model_of
from engine.structural.solver.moments import COARSE, solve_bonds, solve_law
from engine.structural.solver.outcomes import cumulative_at
from tests.cases import assert_close, price, simulate
from tests.engine.analytic.firms import extreme_request, kou, random_request, request, scores
from tests.engine.solver.draws import (
    CLOCKS,
    WITH_FORMULAS,
    is_served,
    solver_request,
    true_over_estimated,
)
from tests.rows import rows_of

ON_CURVE = next(row for row in rows_of("solver.json") if row["id"] == "curve-parisian-kou")[
    "request"
]
LOGNORMAL = {"type": "lognormal", "intensity": 0.3, "log_mean": -0.1, "log_std": 0.2}
COVENANTS = [
    {"type": "first_passage"},
    {"type": "parisian", "window": 0.25, "immediate_fraction": 0.7},
    {"type": "occupation", "window": 0.25, "elapsed": 0.1, "immediate_fraction": 0.7},
    {"type": "parisian", "window": 0.25, "tests_per_year": 12},
]
every_covenant = pytest.mark.parametrize(
    "covenant", COVENANTS, ids=lambda c: "-".join(map(str, c.values()))
)


def model(body, **blocks):
    return model_of(parse(PriceRequest, body | blocks))


@pytest.mark.parametrize("family", WITH_FORMULAS)
@pytest.mark.parametrize("make", [random_request, extreme_request])
def test_the_estimated_error_covers_the_true_one(family, make):
    bodies = [body for seed in range(20) if is_served(body := make(family, seed))]
    declined = 0
    for body in bodies:
        try:
            assert true_over_estimated(body) <= 1, body
        except DeclinedError:
            assert body["process"]["volatility"] < 0.01, body
            declined += 1
    assert len(bodies) - declined >= 10


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("seed", range(12))
def test_a_random_request_agrees_with_simulation(clock, seed):
    body = solver_request(clock, seed)
    assert max(scores(body, 2**13))[0] < 4 or max(scores(body, 2**17))[0] < 4


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5, 1e-7])
def test_a_smaller_tolerance_is_met(tolerance):
    firm = model(request("first_passage", jumps=kou(), coupon=0.05))
    (moments,), (errors,), _ = solve_bonds([firm], tolerance)
    assert abs(moments.price - formulas.bond_moments(firm).price) <= errors[0] <= tolerance / 100


@every_covenant
@pytest.mark.parametrize(
    "changes",
    [
        {"process": {"type": "firm_value", "value": 102, "volatility": 0.005, "payout_rate": 0.04}},
        {
            "process": {
                "type": "firm_value",
                "value": 102,
                "volatility": 0.005,
                "jumps": kou(0.1, 0, 10, 30),
            }
        },
        {"process": ON_CURVE["process"] | {"jumps": kou(50, 0.5, 40, 35)}},
        {"process": ON_CURVE["process"] | {"jumps": LOGNORMAL | {"log_std": 0}}},
        {"process": ON_CURVE["process"] | {"jumps": kou(0.05, 0, 10, 0.01)}},
        {"process": ON_CURVE["process"] | {"value": 101}, "bond": {"face": 100, "maturity": 0.3}},
    ],
    ids=["bank", "bank with jumps", "many jumps", "sure jumps", "ruin", "short"],
)
def test_awkward_firms_are_solved_and_agree_with_simulation(covenant, changes):
    body = ON_CURVE | {"bond": {"face": 100, "maturity": 3, "coupon_rate": 0.05}} | changes
    body |= {"covenant": covenant, "recovery": {"of_firm_value": 0.6}}
    assert_close(price(body, method={"type": "analytic"}), simulate(body, 2**14))


@pytest.mark.parametrize("clock", ["parisian", "occupation"])
def test_a_short_window_on_a_long_bond_agrees_with_its_formula(clock):
    for window in (1 / 365, 1e-6):
        body = request({"type": clock, "window": window}, maturity=30, coupon=0.05)
        assert true_over_estimated(body) <= 1


@every_covenant
def test_the_discounted_firm_is_a_martingale(covenant):
    """With all of the firm recovered and none of its value above the face, debt is the firm."""
    firm = {"type": "firm_value", "value": 1.2, "volatility": 0.2, "jumps": kou(0.5, 0)}
    covenant = covenant | {"barrier": {"level": 1}}
    blocks = {"process": firm, "covenant": covenant, "recovery": {"of_firm_value": 1}}
    result = price(ON_CURVE, bond={"face": 100, "maturity": 5}, **blocks)
    assert abs(result.price - 1.2) <= result.std_error.price


@every_covenant
def test_maturities_that_share_a_sweep_have_their_own_prices(covenant):
    maturities = [0.05, 0.25, 1, 2.6, 10]
    body = ON_CURVE | {"covenant": covenant}
    for point in price(body, maturities=maturities).points:
        alone = price(body, bond=body["bond"] | {"maturity": point.maturity})
        error = point.std_error.price + (alone.std_error.price if alone.std_error else 0)
        assert abs(point.price - alone.price) <= error


def test_the_law_holds_at_every_time():
    firm = model(request("first_passage", jumps=kou(), maturity=12, rate=0, value=105))
    law, _ = solve_law(firm, 12)
    times = np.geomspace(0.004, 12, 25)
    expected = [
        formulas.bond_moments(
            model(request("first_passage", jumps=kou(), maturity=t, rate=0, value=105))
        )
        for t in times.tolist()
    ]
    found = cumulative_at(law.table, times)
    assert found[0] == pytest.approx([each.early_default for each in expected], abs=2e-6)
    assert found[1] == pytest.approx([each.recovery for each in expected], abs=2e-6)


@every_covenant
def test_prices_on_a_held_mesh_are_smooth(covenant):
    """A second difference over 0.1% is that over 1%: a fresh mesh for each would swamp it."""
    base = model(ON_CURVE, covenant=covenant)
    mesh = solve_bonds([base], mesh=COARSE).mesh

    def curvature(step):
        moves = (-step, 0, step)
        bumped = [replace(base, start=base.start + m, volatility=0.2 + m / 10) for m in moves]
        low, middle, high = (solve_bonds([each], mesh=mesh).moments[0].price for each in bumped)
        return (low - 2 * middle + high) / step**2

    assert curvature(1e-3) == pytest.approx(curvature(1e-2), rel=2e-3)


def test_a_smooth_rate_is_the_limit_of_its_curve():
    rates = {"initial_rate": 0.01, "mean_reversion": 0.8, "long_run_rate": 0.06, "volatility": 0}
    tenors = [k / 24 for k in range(1, 241)]
    zero_rates = [0.06 + 0.05 * math.expm1(-0.8 * t) / (0.8 * t) for t in tenors]
    smooth = price(ON_CURVE, rates={"type": "vasicek"} | rates)
    stepped = price(ON_CURVE, rates={"type": "curve", "tenors": tenors, "zero_rates": zero_rates})
    assert smooth.price == pytest.approx(stepped.price, abs=2e-4)


def test_a_vanishing_window_is_first_passage_under_jumps():
    """The overshoot decides the recovery, so the mesh must reach as far down as any jump."""
    body = ON_CURVE | {"recovery": {"of_firm_value": 0.6}}
    body["process"] = body["process"] | {"jumps": LOGNORMAL}
    passage = price(body, covenant={"type": "first_passage"})
    for clock in ("parisian", "occupation"):
        assert_close(price(body, covenant={"type": clock, "window": 1e-11}), passage, slack=2e-6)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-6, 1e-7])
def test_a_small_error_holds_however_the_tenors_cut_the_time(tolerance):
    """Tenors that leave the curve as it is put an edge on every coupon date."""
    body = ON_CURVE | {"covenant": {"type": "first_passage"}}
    tenors = [0.25, *(k / 2 for k in range(1, 21))]
    zero_rates = [-model(body).log_discount(t) / t for t in tenors]
    dense = {"type": "curve", "tenors": tenors, "zero_rates": zero_rates}
    found = price(body, method={"type": "analytic", "tolerance": tolerance})
    exact = price(body, rates=dense, method={"type": "analytic", "tolerance": 1e-7})
    assert abs(found.price - exact.price) <= found.std_error.price + exact.std_error.price
