"""The ladder, the draws, the recoveries, and what is refused or warned of."""

import numpy as np
import pytest
from scipy import special, stats

from engine.losses import recovery
from engine.losses.inputs import IssuerExposure, PositionExposure
from engine.losses.kernels import normal
from engine.losses.ladder import changes_at, spread_ladder
from engine.losses.simulation import LossSimulation
from engine.spec.loss import IssuerLossTerms, Loss, MissingPosition
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.work import complete
from tests.engine.losses.books import bond, bond_change, issuer, issuers_of
from tests.engine.losses.kinds import CHANCES, FACES, SECTORS, truth


def refusal(action):
    with pytest.raises(RequestError) as caught:
        action()
    (error,) = caught.value.errors
    return f"{error.field}: {error.message}"


@pytest.mark.parametrize("volatility", [0.05, 0.6, 1.1])
def test_the_ladder_gives_a_bonds_value_at_any_score_even_beside_its_floor(volatility):
    scores, spreads = np.linspace(-5.3, 6, 2000), np.geomspace(0.001, 0.2, 60)[:, None]
    changes = bond_change(spread_ladder(Loss(), volatility), spreads)
    exact = bond_change(np.exp(-volatility * scores), spreads)
    riskless = 1 + bond_change(0, spreads)
    assert (np.abs(changes_at(scores, volatility, changes) - exact) / riskless).max() < 2e-4


def test_a_bond_that_starts_on_its_floor_can_only_gain():
    scores = np.linspace(-6, 6, 2000)
    changes = np.maximum(bond_change([spread_ladder(Loss(), None)], 0.15), 0)
    exact = np.maximum(bond_change(np.exp(-0.6 * scores), 0.15), 0)
    assert changes_at(scores, 0.6, changes)[0] == pytest.approx(exact, abs=3e-4)


def test_the_draws_are_normal_quantiles_of_the_hash():
    """Wellons's lowbias32 and scipy's quantile, with the keys that give the farthest tails."""

    def shifted(word, bits):
        return word ^ word >> bits

    def key_of(word):
        word = shifted(word, 16) * pow(0x846CA68B, -1, 2**32) % 2**32
        word = (word ^ word >> 15 ^ word >> 30) * pow(0x7FEB352D, -1, 2**32) % 2**32
        return shifted(word, 16)

    for word in np.geomspace(1, 2**31 - 1, 200).astype(int).tolist():
        expected = -special.ndtri((word | 1) / 2**32)
        for sign in (1, -1):
            key = np.uint32(key_of(sign * (word | 1) % 2**32))
            assert normal(key, np.uint32(0)) == pytest.approx(sign * expected, abs=2e-6)


@pytest.mark.parametrize(("mean", "std"), [(0.4, 0.25), (0.1, 0.05), (0.8, 0.35)])
def test_a_recovery_has_its_mean_and_standard_deviation(mean, std):
    (deviations,) = recovery.deviations(np.array([mean]), std)
    weights = stats.norm.pdf(recovery.SCORES) / stats.norm.pdf(recovery.SCORES).sum()
    assert weights @ deviations == pytest.approx(0, abs=1e-12)
    assert np.sqrt(weights @ deviations**2) == pytest.approx(std, rel=1e-4)
    assert -1e-6 <= (mean + deviations).min() < (mean + deviations).max() <= 1 + 1e-6


def test_a_recovery_std_that_some_means_cannot_have_is_named_and_one_that_none_can_is_refused():
    loss = Loss(mode="default", recovery_std=0.25, paths=2000)
    low = issuer("Distressed", 0.3, [PositionExposure(-0.02, 0.03, 1.0, [0.0])])
    outcome = complete(LossSimulation(loss, [low, issuer("Sound", 0.01, [bond(loss, 1.0)])]))
    (warning,) = outcome.loss.warnings
    assert warning.code == "recovery_std_lowered"
    assert warning.message.endswith("those of Distressed.")
    assert refusal(lambda: LossSimulation(loss, [low])).startswith(
        "loss.recovery_std: must be under 0.1706"  # √(0.03 × 0.97)
    )


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        ({"correlation": 0.4, "sector_correlation": 0.3}, "sector_correlation: must be at least"),
        ({"correlation": 30}, "correlation: "),
        ({"confidences": [99]}, "confidences.0: "),
        ({"confidences": [0.99, 0.01]}, "confidences.1: "),
        ({"confidences": [1]}, "confidences.0: "),
        ({"paths": 1000, "confidences": [0.9999]}, "paths: 1,000 paths cannot resolve"),
        ({"paths": 10_000, "tolerance": 0.1}, "paths: give tolerance or paths"),
        ({"default_probability_factor": -1}, "default_probability_factor: "),
    ],
)
def test_bad_terms_are_refused_by_name(fields, start):
    assert refusal(lambda: parse(Loss, fields)).startswith(start)


def test_the_default_sector_correlation_rises_to_the_correlation():
    assert [Loss(correlation=each).correlation_in_sector for each in (0.1, 0.7)] == [0.5, 0.7]


def test_a_probability_is_stated_or_else_the_curves_times_the_factor():
    loss = Loss(mode="default", default_probability_factor=2, paths=2000)
    issuers = [
        IssuerExposure(name, IssuerLossTerms(default_probability=stated), curve, [bond(loss, 1.0)])
        for name, stated, curve in [("A", 0.0, 0.3), ("B", None, 0.02), ("C", None, 0.7)]
    ]
    outcome = complete(LossSimulation(loss, issuers))
    assert [share.default_probability for share in outcome.issuers] == [0, 0.04, 1]
    assert outcome.loss.expected_default_loss == pytest.approx(0.6 * 1.04)
    assert outcome.loss.assumptions.issuers_with_own_probability == 1
    message = refusal(lambda: LossSimulation(Loss(mode="default"), issuers))
    assert message.startswith("loss.default_probability_factor: is needed, as B has no")
    assert "risk-neutral" in message


def test_failed_positions_are_named():
    loss = Loss(mode="default", paths=2000)
    missing = [MissingPosition(index=n, id=f"B{n}" if n else None, issuer="X") for n in range(150)]
    result = complete(LossSimulation(loss, issuers_of(loss, [1], 0.01), missing)).loss
    assert (result.missing_positions, result.missing) == (150, tuple(missing[:100]))
    assert "positions.0 (X), B1 (X), " in result.warnings[0].message
    assert result.warnings[0].message.endswith("and 145 more.")


def limited(max_work, **terms):
    loss = Loss(**terms)
    return complete(LossSimulation(loss, issuers_of(loss, FACES, CHANCES), max_work=max_work)).loss


def test_the_work_limit_ends_a_run_with_a_warning():
    loss = limited(0.2, tolerance=1e-6)
    codes = [warning.code for warning in loss.warnings]
    assert codes == ["tolerance_not_reached", "expected_loss_from_spreads"]
    assert 20_000 < loss.paths < 200_000


@pytest.mark.parametrize("beyond_first_pass", [-1, 2])
def test_a_run_that_the_clock_stops_keeps_its_figures(beyond_first_pass):
    loss = Loss(mode="default", paths=400_000)
    work = LossSimulation(loss, issuers_of(loss, FACES, CHANCES, SECTORS))
    state = work.start()
    for index in range(1 + state["wanted"] + beyond_first_pass):
        assert index != 1 or work.cut_short(state) is None
        state = work.merge(state, work.block(index, state))
    state = work.cut_short(state)
    assert not work.remaining(state)
    outcome, whole = work.result(state), complete(work)
    assert [warning.code for warning in outcome.loss.warnings] == ["cut_short"]
    shortfall = outcome.loss.measures[0].expected_shortfall
    assert shortfall == pytest.approx(truth("long").shortfall(0.99), rel=0.005)
    cut, uncut = ([i.shortfall_contributions[0] for i in each.issuers] for each in (outcome, whole))
    assert sum(cut) == pytest.approx(shortfall)
    assert cut == pytest.approx(uncut, abs=0.002 * shortfall)


def test_what_the_work_limit_cannot_allow_is_refused():
    assert refusal(lambda: limited(1, paths=10**9)).startswith("loss.paths: would take about")
    assert refusal(lambda: limited(1e-4)).startswith("loss: would take about")
    message = refusal(lambda: limited(0.04, correlation=0, confidences=[0.999999]))
    assert message.startswith("loss.confidences: ")
    assert message.endswith("cannot resolve the confidence 0.999999")
