"""The simulated loss against convolution, Vasicek's formula and identities."""

import json

import numpy as np
import pytest
from scipy import integrate, special, stats

from engine.losses.inputs import IssuerExposure
from engine.losses.simulation import LossSimulation
from engine.spec.loss import IssuerLossTerms, Loss
from engine.work import complete
from tests.engine.losses.books import RECOVERY, bond, issuer, issuers_of, simulate
from tests.engine.losses.kinds import CHANCES, FACES, KINDS, SECTORS, simulated, truth

SEVERITY = 1 - RECOVERY


def contributions(shares):
    return np.array([share.shortfall_contributions for share in shares])


def shortfalls(outcome):
    return [measure.expected_shortfall for measure in outcome.loss.measures]


@pytest.mark.parametrize("kind", KINDS)
def test_it_agrees_with_convolution_and_beats_plain_sampling(kind):
    outcome, law = simulated(kind), truth(kind)
    loss = outcome.loss
    assert loss.expected_loss == pytest.approx(law.mean, rel=3e-5)
    assert loss.std == pytest.approx(law.std, rel=0.01)
    for measure in loss.measures:
        level, errors = measure.confidence, measure.std_error
        allowed = 4 * errors.value_at_risk + 1e-9
        assert measure.value_at_risk == pytest.approx(law.value_at_risk(level), abs=allowed)
        allowed = 4 * errors.expected_shortfall
        assert measure.expected_shortfall == pytest.approx(law.shortfall(level), abs=allowed)
        assert loss.paths * errors.expected_shortfall**2 < law.plain_variance(level)
    assert errors.expected_shortfall <= 0.01 * measure.expected_shortfall
    assert contributions(outcome.issuers).sum(axis=0) == pytest.approx(shortfalls(outcome), 1e-11)
    assert sum(share.expected_loss for share in outcome.issuers) == pytest.approx(
        loss.expected_loss
    )
    from_spreads = abs(law.mean - loss.expected_default_loss) > abs(loss.expected_default_loss)
    assert [each.code for each in loss.warnings] == ["expected_loss_from_spreads"] * int(
        from_spreads
    )


def test_a_large_uniform_book_meets_vasiceks_formula():
    """Vasicek (2002). The 4,000 names leave a granularity of about 0.3% (Gordy, 2003)."""
    names, chance, rho = 4000, 0.01, 0.2

    def vasicek(level):
        score = (special.ndtri(chance) + np.sqrt(rho) * special.ndtri(level)) / np.sqrt(1 - rho)
        return SEVERITY * special.ndtr(score)

    terms = {"mode": "default", "correlation": rho, "paths": 40_000}
    for measure in simulate(np.full(names, 1 / names), chance, **terms).loss.measures:
        level = measure.confidence
        assert measure.value_at_risk == pytest.approx(vasicek(level), rel=0.008)
        shortfall = integrate.quad(vasicek, level, 1)[0] / (1 - level)
        assert measure.expected_shortfall == pytest.approx(shortfall, rel=0.008)


def test_the_histogram_of_independent_names_is_binomial():
    loss = simulate(np.full(20, 1 / SEVERITY), 0.05, mode="default", correlation=0).loss
    edges, chances = np.array(loss.histogram.edges), np.array(loss.histogram.probabilities)
    law, filled = stats.binom(20, 0.05), np.flatnonzero(chances)
    assert edges[filled] == pytest.approx(np.arange(len(filled)))
    assert chances[filled[:6]] == pytest.approx(law.pmf(np.arange(6)), rel=0.04)
    assert loss.histogram.below + chances.sum() + loss.histogram.above == pytest.approx(1)
    for measure in loss.measures:
        assert measure.value_at_risk == pytest.approx(law.ppf(measure.confidence), rel=1e-12)
        assert measure.std_error.value_at_risk == 0
        assert measure.expected_shortfall < edges[-1]


def test_paths_that_tie_at_the_quantile_count_in_part():
    """The worst 1% holds every default of the large name, and the small one's fill the rest."""
    faces, chances = np.array([3, 1]) / SEVERITY, [0.004, 0.05]
    outcome = simulate(faces, chances, mode="default", correlation=0, confidences=[0.99])
    large, small = 3 * 0.004 / 0.01, (0.004 * 0.05 + 0.006) / 0.01
    assert outcome.loss.measures[0].value_at_risk == pytest.approx(1)
    assert contributions(outcome.issuers)[:, 0] == pytest.approx([large, small], rel=0.005)


def test_a_quantile_between_two_losses_has_an_error_that_reaches_both():
    loss = simulate([1 / SEVERITY], 0.01, mode="default", confidences=[0.99]).loss
    assert 1.96 * loss.measures[0].std_error.value_at_risk >= 1 - 1e-9


@pytest.mark.parametrize(
    ("faces", "chance", "expected"),
    [([], [], 0), ([0], 0.1, 0), ([1, 2], 0, 0), ([1, 2], 1, 3 * SEVERITY), ([-1, -2], 0.01, 0)],
)
def test_a_certain_tail_is_exact(faces, chance, expected):
    for measure in simulate(faces, chance, mode="default", paths=2000).loss.measures:
        assert (measure.value_at_risk, measure.expected_shortfall) == pytest.approx((expected,) * 2)
        assert (measure.std_error.value_at_risk, measure.std_error.expected_shortfall) == (0, 0)


@pytest.mark.parametrize("copula", [{}, {"degrees_of_freedom": 1}])
def test_names_with_a_correlation_of_one_default_together(copula):
    loss = simulate(np.ones(5), 0.004, mode="default", correlation=1, **copula).loss
    assert [measure.value_at_risk for measure in loss.measures] == pytest.approx([0, 5 * SEVERITY])
    assert loss.measures[0].expected_shortfall == pytest.approx(0.4 * 5 * SEVERITY, rel=0.002)


@pytest.mark.parametrize("degrees", [1, 4, 1000])
def test_the_copula_leaves_one_names_loss_as_it_is(degrees):
    law = truth("one name")
    loss = simulated("one name", degrees_of_freedom=degrees).loss
    assert loss.expected_loss == pytest.approx(law.mean, rel=3e-5)
    for measure in loss.measures:
        allowed = 4 * measure.std_error.expected_shortfall
        expected = law.shortfall(measure.confidence)
        assert measure.expected_shortfall == pytest.approx(expected, abs=allowed)


def test_groups_that_cut_across_issuers_sum_to_the_book():
    loss = Loss(recovery_std=0.2, degrees_of_freedom=6, paths=20_000)
    issuers = [
        issuer(
            f"I{n}",
            CHANCES[n],
            [
                bond(loss, 3.0 * FACES[n], ("long", SECTORS[n])),
                bond(loss, -1.0 * FACES[n], ("short", SECTORS[n])),
            ],
            sector=SECTORS[n],
        )
        for n in range(9)
    ]
    cash = IssuerExposure("cash", IssuerLossTerms(), None, [])
    outcome = complete(LossSimulation(loss, [cash, *issuers]))
    sides, sectors = outcome.groups
    whole = np.array(shortfalls(outcome))
    assert contributions(sides.values()) == pytest.approx(np.outer([1.5, -0.5], whole))
    assert sides["long"].expected_loss == pytest.approx(1.5 * outcome.loss.expected_loss)
    by_sector = contributions(outcome.issuers[1:]).reshape(3, 3, 2).sum(axis=0)
    assert contributions(sectors.values()) == pytest.approx(by_sector)
    assert outcome.issuers[0] == outcome.of_group(0, "cash")
    assert outcome.issuers[0].shortfall_contributions == (0, 0)
    assert [share.default_probability for share in outcome.issuers] == [None, *CHANCES[:9]]


def test_a_bond_and_its_protection_offset_whatever_is_recovered():
    loss = Loss(mode="default", recovery_std=0.3, paths=20_000)
    pair = [bond(loss, 1e4, ("bond",)), bond(loss, -1e4, ("swap",))]
    others = [issuer(f"I{n}", CHANCES[n], [bond(loss, FACES[n], ("rest",))]) for n in range(9)]
    outcome = complete(LossSimulation(loss, [issuer("hedged", 0.05, pair), *others]))
    assert outcome.issuers[0].shortfall_contributions == pytest.approx((0, 0), abs=1e-8)
    assert min(outcome.of_group(0, "bond").shortfall_contributions) > 1e4 * SEVERITY * 0.05


def test_an_issuers_own_spread_volatility_replaces_the_books():
    def outcome(loss, **own):
        position = bond(loss, 100.0, volatility=own.get("spread_volatility"))
        return complete(LossSimulation(loss, [issuer("A", 0.001, [position], **own)]))

    # Over four years, a volatility of 0.3 spreads as far as 0.6 does in one.
    own = outcome(Loss(horizon=4, spread_volatility=2, paths=2000), spread_volatility=0.3)
    assert own.loss.measures == outcome(Loss(paths=2000)).loss.measures
    assert own.loss.assumptions.issuers_with_own_spread_volatility == 1


def run_ahead(work, ahead):
    """As workers do: blocks from an old state, by way of JSON. Gives every state's size too."""
    state, sizes = work.start(), []
    while count := min(work.remaining(state), ahead):
        first = state["merged"]
        blocks = {n: work.block(n, state) for n in reversed(range(first, first + count))}
        for n in sorted(blocks):
            text = json.dumps(work.merge(state, json.loads(json.dumps(blocks[n]))), allow_nan=False)
            state = json.loads(text)
            sizes.append(len(text))
    assert work.progress(state) == pytest.approx(1)
    return work.result(state), sizes


def test_the_bits_do_not_depend_on_the_order_of_the_blocks_nor_the_state_on_the_paths():
    def work(tolerance, seed=0):
        loss = Loss(mode="default", tolerance=tolerance, seed=seed)
        return LossSimulation(loss, issuers_of(loss, FACES, CHANCES, SECTORS))

    short, short_sizes = run_ahead(work(0.01), 1000)
    long, long_sizes = run_ahead(work(0.0003), 1000)
    assert long == complete(work(0.0003))
    assert short != complete(work(0.01, seed=1))
    assert long.loss.paths >= 3 * short.loss.paths
    assert max(long_sizes) < max(short_sizes) + 100
    last = long.loss.measures[-1]
    assert last.std_error.expected_shortfall <= 0.0003 * last.expected_shortfall
