"""Instruments on a law of default that no method found: a constant intensity, in closed form."""

import math

import numpy as np
import pytest

from engine.products.schedule import premium_dates
from engine.spec.contracts import Swap
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest
from engine.structural.claims.law import DefaultLaw, DefaultTable
from engine.structural.claims.legs import first_lost
from engine.structural.claims.payoffs import bond_of, swap_of, value_on_default_today
from engine.structural.model.firm import model_of
from engine.structural.model.recovery import RecoveryRule, loss, recovered, recovered_each

RATE, INTENSITY, RECOVERY, TAX = 0.04, 0.3, 0.4, 0.25
OUTCOME = np.array([[1], [RECOVERY], [RECOVERY**2]])
FIRM = {
    "process": {"type": "firm_value", "value": 150, "volatility": 0.2},
    "rates": {"type": "flat", "rate": RATE},
    "bond": {"face": 100, "maturity": 5, "coupon_rate": 0.06, "tax_rate": TAX},
    "covenant": {"type": "first_passage"},
    "recovery": {"of_face": RECOVERY},
}
MODEL = model_of(parse(PriceRequest, FIRM))


def constant_intensity(nodes, cubic):
    times = np.linspace(0, 5, nodes)
    alive = np.exp(-INTENSITY * times)
    rates = OUTCOME * INTENSITY * alive if cubic else None
    return DefaultLaw(table=DefaultTable(times, OUTCOME * (1 - alive), rates))


@pytest.mark.parametrize(("nodes", "cubic"), [(48, True), (4000, False)])
def test_a_table_gives_the_closed_forms(nodes, cubic):
    law, both = constant_intensity(nodes, cubic), RATE + INTENSITY
    on_default = INTENSITY / both * -math.expm1(-both * 5)
    coupons = sum(0.03 * (1 - TAX) * math.exp(-both * k / 2) for k in range(1, 11))
    price = coupons + math.exp(-both * 5) + (RECOVERY + TAX * (1 - RECOVERY)) * on_default
    assert bond_of(MODEL, law).price == pytest.approx(price, abs=1e-8)

    swap = Swap(maturity=3)
    legs = swap_of(MODEL, law, swap, premium_dates(swap))
    accrual = INTENSITY / both**2 * (1 - math.exp(-both / 4) * (1 + both / 4))
    annuity = sum(math.exp(-both * k / 4) * (math.exp(-both / 4) / 4 + accrual) for k in range(12))
    protection = (1 - RECOVERY) * INTENSITY / both * -math.expm1(-both * 3)
    assert legs == pytest.approx((protection, annuity, -math.expm1(-INTENSITY * 3)), abs=3e-8)


def test_a_repeated_time_is_a_default_on_that_date():
    table = DefaultTable(np.array([0.0, 1, 1, 5, 5]), OUTCOME * [0, 0, 0.2, 0.2, 0.5])
    law = DefaultLaw(table=table)
    swap = Swap(maturity=1)
    legs = swap_of(MODEL, law, swap, premium_dates(swap))
    annuity = sum(math.exp(-RATE * k / 4) / 4 for k in range(1, 5))
    assert legs == pytest.approx((0.2 * 0.6 * math.exp(-RATE), annuity, 0.2))
    moments = bond_of(MODEL, law)
    assert (moments.default, moments.default_time) == pytest.approx((0.5, 0.2 + 0.3 * 5))


def test_a_default_today_is_worth_the_recovery_and_the_tax_refunded():
    assert value_on_default_today(MODEL) == pytest.approx(0.4 + 0.25 * 0.6)
    uncapped = FIRM | {"covenant": {"type": "endogenous"}, "recovery": {"of_firm_value": 1}}
    assert value_on_default_today(model_of(parse(PriceRequest, uncapped))) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("floor", "cap", "expected"), [(0, 1, [0, 0.5, 1]), (-math.inf, math.inf, [-0.4, 0.5, 2.5])]
)
def test_the_recovery_rule_on_numbers_and_on_arrays(floor, cap, expected):
    rule, values = RecoveryRule(-0.5, 1.0, 1.0, floor, cap), [0.1, 1.0, 3.0]
    assert [recovered(rule, 1.0, value) for value in values] == pytest.approx(expected)
    assert recovered_each(rule, 1.0, np.array(values)) == pytest.approx(expected)
    assert loss(np.array(expected)) == pytest.approx([1 - expected[0], 0.5, 0])


def test_a_payment_due_at_the_default_is_lost():
    assert [first_lost((1.0, 2.0, 3.0), t) for t in (0, 1, 1.5, 2, 3, 9)] == [0, 0, 1, 1, 2, 2]
