"""Classes of debt, and what a covenant is worth to each."""

import math

import pytest
from scipy.integrate import quad

from engine.spec.problems import RequestError
from tests.engine.covenants.firms import (
    CLASSES,
    KINDS,
    default_and_recovery,
    firm_of,
    random_request,
)
from tests.engine.issuer.issuers import KOU, bond, cds, codes, issuer, solved
from tests.rows import assert_row, each_row

each_kind = pytest.mark.parametrize("seed", range(len(KINDS)))
each_firm = pytest.mark.parametrize("seed", range(2 * len(KINDS)))
TWO = {"face": 100, "classes": [{"name": "senior", "face": 60}, {"name": "junior", "face": 40}]}


def bonds(*seniorities):
    return [bond(100, maturity=7, coupon_rate=0.06, seniority=name) for name in seniorities]


def values(result):
    return [position.value for position in result.positions]


@each_row("classes.json")
def test_each_class_agrees_with_an_independent_solution(row):
    assert_row(row, solved(row["request"]))


@each_firm
def test_the_classes_share_the_whole_debts_recovery_in_order_of_priority(seed):
    body = random_request(seed)
    swaps = [cds(100, maturity=4, seniority=name) for name in (None, *CLASSES)]
    found = values(solved(body | {"positions": bonds(None, *CLASSES) + swaps}))
    shares = [each["face"] / 100 for each in body["debt"]["classes"]]
    for whole, *classes in (found[:4], found[4:]):
        weighted = sum(share * value for share, value in zip(shares, classes, strict=True))
        assert weighted == pytest.approx(whole, abs=1e-5)
    _, secured, senior, subordinated = found[:4]
    assert secured >= senior - 1e-9 and senior > subordinated + 0.1


@each_kind
def test_one_class_or_a_pro_rata_share_of_1_changes_nothing(seed):
    body = random_request(seed)
    (whole,) = values(solved(body | {"debt": {"face": 100}, "positions": bonds(None)}))
    one = {"face": 100, "classes": [{"name": "all", "face": 100}]}
    assert values(solved(body | {"debt": one, "positions": bonds("all")})) == [whole]
    alike = body["debt"] | {"pro_rata_share": 1}
    assert values(solved(body | {"debt": alike, "positions": bonds(*CLASSES)})) == [whole] * 3


@each_firm
def test_a_scenario_with_the_issuers_own_covenant_changes_nothing(seed):
    body = random_request(seed)
    own = {"name": "own", "covenant": body["covenant"]}
    result = solved(body | {"positions": bonds(*CLASSES), "scenarios": [own]})
    assert [position.scenarios[0].change for position in result.positions] == [0, 0, 0]
    assert result.equity.scenarios[0].change == 0


@pytest.mark.parametrize("seed", range(3, len(KINDS)))
def test_a_window_near_0_gives_first_passage(seed):
    """A short window in effect lowers the barrier by a multiple of σ √window."""
    body = random_request(seed)
    covenant = body["covenant"]
    windows = [{"name": f"{w}", "covenant": covenant | {"window": w}} for w in (1e-4, 1e-6, 0)]
    passage = {"type": "first_passage", "barrier": covenant["barrier"]}
    result = solved(
        body | {"covenant": passage, "positions": bonds(*CLASSES), "scenarios": windows}
    )
    changes = [
        [each.change for each in claim.scenarios] for claim in (*result.positions, result.equity)
    ]
    for short, shorter, none in changes:
        assert none == 0
        assert abs(shorter) < 0.03
        assert shorter == pytest.approx(short / 10, abs=0.1 * abs(shorter) + 2e-4)
    assert max(abs(short) for short, _, _ in changes) > 0.01


@each_kind
def test_a_scenarios_covenant_is_the_same_firm_stated_with_that_covenant(seed):
    body = random_request(seed) | {"positions": bonds(*CLASSES)}
    other = {"type": "occupation", "window": 0.4, "immediate_fraction": 0.75}
    before = solved(body | {"scenarios": [{"name": "other", "covenant": other}]})
    after = solved(body | {"covenant": other})
    changes = [position.scenarios[0].change for position in before.positions]
    pairs = zip(values(after), values(before), strict=True)
    assert changes == pytest.approx([new - old for new, old in pairs], abs=1e-9)
    change = after.equity.value - before.equity.value
    assert before.equity.scenarios[0].change == pytest.approx(change, abs=1e-9)


def test_a_class_recovers_its_expectation_over_the_value_at_default():
    """Kou and Wang (2003): a jump past the barrier lands below it by an exponential amount.

    So every rule's excess over its value on the barrier is that chance times its own integral.
    """
    blocks = {"debt": TWO, "recovery": {"of_firm_value": 0.7}}
    firm = firm_of(blocks | {"process": {"value": 160, "volatility": 0.2, "jumps": KOU}})

    def excess_after_a_jump(recovery):
        def weighted(depth):
            return recovery(0.7 * math.exp(-depth)) * 3 * math.exp(-3 * depth)

        return quad(weighted, 0, 30, points=[math.log(7 / 6)])[0] - recovery(0.7)

    rules = {
        None: lambda whole: whole,
        "senior": lambda whole: min(whole / 0.6, 1),
        "junior": lambda whole: max(whole - 0.6, 0) / 0.4,
    }
    chances = []
    for name, rule in rules.items():
        default, recovery = default_and_recovery(firm, 6, name)
        chances.append((recovery - rule(0.7) * default) / excess_after_a_jump(rule))
    assert chances == pytest.approx([chances[0]] * 3, rel=1e-6) and chances[0] > 0.05


@pytest.mark.parametrize(("pro_rata_share", "paid"), [(0, (50 / 0.6, 0)), (0.4, (70, 20))])
def test_a_firm_in_default_pays_its_classes_in_order(pro_rata_share, paid):
    """It has 50 for 60 of senior debt and 40 of junior; 0.4 × 50 + 0.6 × 50 / 0.6 is 70."""
    result = issuer(
        debt=TWO | {"pro_rata_share": pro_rata_share},
        process={"value": 62.5, "volatility": 0.2},
        recovery={"of_firm_value": 0.8},
        market={},
        positions=[
            *bonds("senior", "junior", None),
            bond(100, maturity=3, seniority="senior", recovery_rate=0.1),
        ],
    )
    assert values(result) == pytest.approx([*paid, 50, 10], abs=1e-9)


def test_a_covenant_on_a_fixed_recovery_draws_a_warning():
    grace = [{"name": "grace", "covenant": {"type": "parisian", "window": 0.1}}]
    assert codes(issuer(positions=bonds(None), scenarios=grace)) == ["recovery_is_fixed"]
    assert not codes(
        issuer(positions=bonds(None), scenarios=grace, recovery={"of_firm_value": 0.4})
    )


def test_a_free_face_keeps_each_classs_share():
    result = issuer(
        debt=TWO,
        process={"value": 200, "volatility": 0.2},
        free=["debt.face"],
        market={"equity": {"value": 80}},
    )
    assert [each.face for each in result.model.debt.classes] == pytest.approx([72, 48], rel=1e-6)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"debt": TWO | {"face": 101}}, "debt.classes: the faces sum to 100, but debt.face is 101"),
        (
            {"debt": {"face": 2, "classes": [{"name": "a", "face": 1}] * 2}},
            "debt.classes.1.name: repeats 'a'",
        ),
        ({"debt": TWO | {"pro_rata_share": 10}}, "debt.pro_rata_share"),
        ({"debt": TWO, "free": ["debt.classes.0.face"]}, "free.0: must be one of"),
        (
            {
                "debt": TWO,
                "market": {
                    "equity": {"value": 80},
                    "cds": [{"maturity": 5, "par_spread_bp": 90, "seniority": "sub"}],
                },
            },
            "market.cds.0.seniority: 'sub' is not a class .* has 'senior', 'junior'",
        ),
    ],
)
def test_classes_that_cannot_be_are_refused_by_name(fields, message):
    with pytest.raises(RequestError, match=message):
        issuer(**fields)


def test_a_position_of_an_unknown_class_fails_alone():
    known, unknown = issuer(debt=TWO, positions=bonds("senior", "mezzanine")).positions
    assert known.value > 90 and unknown.value is None
    assert "'mezzanine' is not a class" in unknown.error.model_dump_json()
