"""The backward sweep against the forward solver and the formulas, which share no step in time."""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine.market import default_laws, equity_values
from engine.spec.problems import RequestError
from engine.structural.analytic import formulas
from engine.structural.backward import solutions
from engine.structural.equity import equity_volatility
from engine.structural.model.jumps import jump_law
from engine.structural.solver.moments import solve_bonds, solve_law
from engine.structural.solver.outcomes import cumulative_at
from tests.engine.covenants.firms import KINDS, default_and_recovery, firm_of, random_blocks
from tests.engine.issuer.issuers import KOU, LOGNORMAL, bond, codes, issuer

SWEPT = [seed for seed in range(2 * len(KINDS)) if seed % 3 or seed >= len(KINDS)]
WATCHED = [seed for seed in SWEPT if "tests_per_year" not in random_blocks(seed)["covenant"]]
COVENANTS = [
    {"type": "first_passage"},
    {"type": "parisian", "window": 0.1},
    {"type": "occupation", "window": 0.25},
]
TIMES = np.geomspace(0.01, 10.9, 25)


@pytest.fixture
def no_forward_solve(monkeypatch):
    """Fail if a firm falls back on the forward solver."""
    monkeypatch.delattr(equity_values, "solve_bonds")
    monkeypatch.delattr(default_laws, "solve_law")


@pytest.fixture
def sweeps(monkeypatch):
    """The volatility of each backward sweep that is run."""
    volatilities, sweep = [], solutions.sweep

    def counted(firm, *rest):
        volatilities.append(firm.volatility)
        return sweep(firm, *rest)

    monkeypatch.setattr(solutions, "sweep", counted)
    return volatilities


def forward_equity(firm, move):
    value = firm.value * math.exp(move)
    if firm.sheet.clock.has_defaulted(firm.start + move):
        return max(value / 100 - 1, 0)
    return (
        value / 100 - solve_bonds([firm.sheet.whole_debt(value, firm.volatility)]).moments[0].price
    )


@pytest.mark.parametrize("seed", SWEPT)
def test_one_sweep_gives_the_equity_at_every_value(seed, no_forward_solve):
    firm = firm_of(random_blocks(seed))
    for move in (0.4, 0.0, 0.02 - firm.start, -0.05 - firm.start):
        assert firm.equity_after(move) == pytest.approx(forward_equity(firm, move), abs=2e-6)


@pytest.mark.parametrize("seed", WATCHED)
def test_one_sweep_gives_the_law_of_every_class(seed, no_forward_solve):
    blocks = random_blocks(seed)
    firm = firm_of(blocks | {"debt": blocks["debt"] | {"pro_rata_share": 0}})
    ((_, rule),) = firm.sheet.recoveries["senior"]
    forward = replace(firm.sheet.firm(firm.value, firm.volatility, 11), recovery=rule)
    expected = cumulative_at(solve_law(forward, 11)[0].table, TIMES)[:2]
    found = np.array([default_and_recovery(firm, t, "senior") for t in TIMES]).T
    assert found == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("covenant", COVENANTS[1:], ids=lambda covenant: covenant["type"])
def test_jumps_that_never_come_leave_the_formulas_of_a_grace_period(covenant, no_forward_solve):
    process = {"value": 140, "volatility": 0.25}
    blocks = {"debt": {"face": 100}, "covenant": covenant, "recovery": {"of_firm_value": 0.6}}
    exact = firm_of(blocks | {"process": process})
    swept = firm_of(blocks | {"process": process | {"jumps": LOGNORMAL | {"intensity": 1e-12}}})
    assert swept.equity == pytest.approx(exact.equity, abs=1e-5)
    for t in (*TIMES, 11.5, 31, 33, 150):
        assert default_and_recovery(swept, t) == pytest.approx(
            default_and_recovery(exact, t), abs=2e-6
        )


@pytest.mark.parametrize("level", [80, 100, 120])
def test_the_equity_and_its_volatility_are_those_of_kou_and_wangs_formula(level):
    covenant = {"type": "first_passage", "barrier": {"level": level}}
    process = {"value": 150, "volatility": 0.2, "payout_rate": 0.01, "jumps": KOU}
    firm = firm_of({"debt": {"face": 100}, "covenant": covenant, "process": process})

    def by_formula(move):
        debt = firm.sheet.whole_debt(150 * math.exp(move), 0.2)
        return 1.5 * math.exp(move) - formulas.bond_moments(debt).price

    assert firm.equity == pytest.approx(100 * by_formula(0), abs=1e-7)
    today = by_formula(0)
    elasticity = (by_formula(1e-4) - by_formula(-1e-4)) / 2e-4 / today
    moves, chances = jump_law(firm.sheet.jumps).quadrature(np.log([level / 150, 100 / 150]), 2)
    returns = np.array([by_formula(move) for move in moves.tolist()]) / today - 1
    expected = math.sqrt((0.2 * elasticity) ** 2 + KOU["intensity"] * chances @ returns**2)
    assert firm.equity_volatility == pytest.approx(expected, rel=1e-6)
    from_few_values = equity_volatility(firm.sheet.whole_debt(150, 0.2), by_formula)
    assert from_few_values == pytest.approx(expected, rel=1e-6)


def test_the_thin_equity_of_a_firm_below_its_barrier_keeps_its_relative_accuracy():
    process = {"value": 80, "volatility": 0.2, "jumps": LOGNORMAL}
    firm = firm_of({"debt": {"face": 100}, "covenant": COVENANTS[1], "process": process})
    assert 0 < firm.equity < 0.1
    assert firm.equity == pytest.approx(100 * forward_equity(firm, 0), rel=1e-9)


@pytest.mark.parametrize("seed", [4, 8, 12, 14])
def test_no_figure_depends_on_what_was_asked_before(seed):
    def bumped(firm):
        return firm.with_equity(firm.equity * 1.001, firm.volatility * 1.001)

    questions = [
        lambda firm: firm.law(20, "senior").tolist(),
        lambda firm: bumped(firm).law(5).tolist(),
        lambda firm: bumped(firm).equity_volatility,
        lambda firm: firm.value_for(5.0),
        lambda firm: firm.equity_after(0.001),
    ]
    one, other = (firm_of(random_blocks(seed)) for _ in range(2))
    assert [ask(one) for ask in questions] == [ask(other) for ask in questions[::-1]][::-1]


@pytest.mark.parametrize("covenant", COVENANTS, ids=lambda covenant: covenant["type"])
@pytest.mark.parametrize("jumps", [KOU, LOGNORMAL], ids=lambda jumps: jumps["type"])
def test_a_fit_with_risk_takes_a_few_sweeps_and_a_move_of_equity_none(
    covenant, jumps, sweeps, no_forward_solve
):
    market = {
        "equity": {"value": 90, "volatility": 0.6},
        "cds": [{"tenor": "5Y", "quoted_spread_bp": 400}],
    }
    fields = {"covenant": covenant, "process": {"jumps": jumps}, "market": market, "risk": True}
    issuer(**fields, positions=[bond(maturity=5)])
    count = len(sweeps)
    assert 3 <= len(set(sweeps)) <= 9
    moves = [{"name": f"{change}", "equity_change": change} for change in (-0.2, 0.1, 0.5)]
    issuer(**fields, positions=[bond(maturity=5)], scenarios=moves)
    assert len(sweeps) == 2 * count


def test_a_bank_whose_jumps_are_too_large_is_refused_after_three_volatilities(
    sweeps, no_forward_solve
):
    """By the forward solver, its equity's volatility is 3.21 at the least σ that it serves."""
    jumps = {"type": "lognormal", "intensity": 0.2, "log_mean": -0.2, "log_std": 0.3}
    market = {
        "equity": {"value": 3, "volatility": 0.3},
        "cds": [{"tenor": "5Y", "quoted_spread_bp": 80}],
    }
    with pytest.raises(
        RequestError, match=r"market.equity.volatility: is too low .* about 3\.[12]\d? or"
    ):
        issuer(
            covenant={"type": "parisian", "window": 0.25}, process={"jumps": jumps}, market=market
        )
    assert len(set(sweeps)) == 3


def test_where_jumps_break_the_floor_no_lower_volatility_brings_much_less_default():
    """Without an equity volatility, the search starts from 3 and ends its first descent early."""
    jumps = {"type": "lognormal", "intensity": 0.025, "log_mean": -0.07, "log_std": 0.14}
    market = {"equity": {"value": 13.5}, "cds": [{"tenor": "5Y", "quoted_spread_bp": 30}]}

    def fitted(**process):
        return issuer(process={"jumps": jumps} | process, market=market, horizons=[5])

    chosen = fitted()
    assert "background_share_not_reached" in codes(chosen)
    calmer = fitted(volatility=chosen.model.process.volatility / 10)
    found, least = (
        each.default_curve[0].structural_default_probability for each in (chosen, calmer)
    )
    assert found == pytest.approx(least, rel=1.5e-3)
