"""The estimate of an issuer's time follows what its request asks for."""

import pytest

from engine.issuer.cost import cost_of
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from tests.engine.issuer.issuers import FLAT, LOGNORMAL, TODAY, bond

TERMS = {"valuation_date": TODAY, "rates": FLAT}
FIRM = {"debt": {"face": 100}, "process": {"value": 150, "volatility": 0.2, "jumps": LOGNORMAL}}
PLAIN = bond(maturity_date="2036-06-15", coupon_rate=0.05)
CALLABLE = bond(**PLAIN["instrument"], call_schedule=[{"date": "2029-06-15", "price_per_100": 100}])
MARK = {"clean_price_per_100": 98}


def seconds(**fields):
    return cost_of(parse(IssuerRequest, TERMS | fields)).seconds


def scenarios(count, **move):
    return [{"name": f"{i}", **move} for i in range(count)]


def test_narrow_jumps_on_a_calm_firm_are_dear_since_each_scenario_is_a_solve():
    """Each takes about a quarter of a second, against a few milliseconds for wide jumps."""
    narrow = {"value": 150, "volatility": 0.01, "jumps": LOGNORMAL | {"log_std": 0.01}}
    held = {"positions": [bond(maturity=100)], "scenarios": scenarios(100, equity_change=-0.1)}
    assert 15 < seconds(**FIRM | {"process": narrow}, **held) < 100
    assert seconds(**FIRM, **held) < 1


@pytest.mark.parametrize(
    "more",
    [
        {"positions": [CALLABLE | MARK]},
        {"spread_ladder": [1 + k / 10 for k in range(30)]},
        {"risk": True, "key_rates": list(range(1, 30))},
        {
            "debt": {"face": 100},
            "market": {"equity": {"value": 80}},
            "process": {"jumps": LOGNORMAL},
        },
    ],
)
def test_each_feature_of_a_marked_issuer_counts(more):
    marked = {"positions": [PLAIN | MARK]}
    assert 1.5 * seconds(**marked) < seconds(**marked | more) < 1


def test_a_scenario_costs_what_its_own_covenant_does():
    plain = {
        "debt": {"face": 100},
        "process": {"value": 150, "volatility": 0.2},
        "positions": [PLAIN],
    }
    grace = scenarios(20, covenant={"type": "occupation", "window": 0.5})
    assert seconds(**plain, scenarios=grace) > 20 * seconds(
        **plain, scenarios=scenarios(20, rate_change=0.01)
    )
