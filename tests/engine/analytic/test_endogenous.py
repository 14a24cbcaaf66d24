import json
import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from engine.planning import plan, solve
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest, TermStructureRequest
from engine.structural.endogenous import equity, job
from engine.structural.model.firm import model_of
from tests.cases import CASES, assert_agrees, price, request_of

RATE = 0.08


def lognormal(intensity, log_mean, log_std):
    return {"type": "lognormal", "intensity": intensity, "log_mean": log_mean, "log_std": log_std}


def kou(intensity, up_probability, up_rate, down_rate):
    sizes = {"up_probability": up_probability, "up_rate": up_rate, "down_rate": down_rate}
    return {"type": "double_exponential", "intensity": intensity, **sizes}


def firm(volatility=0.2, jumps=None, payout=0.0, value=100, **bond):
    process = {"volatility": volatility, "jumps": jumps, "payout_rate": payout, "value": value}
    return {
        "process": {"type": "firm_value", **process},
        "rates": {"type": "flat", "rate": RATE},
        "bond": {"face": 70, "maturity": 2, "coupon_rate": 0.1} | bond,
        "covenant": {"type": "endogenous"},
        "recovery": {"of_firm_value": 1},
    }


def model(body):
    return model_of(parse(PriceRequest, body))


def equity_of(body):
    return equity(model(body)) * body["bond"]["face"]


def numbers(result):
    return result.model_dump(exclude={"elapsed_seconds"})


@pytest.mark.parametrize("case", [case for case in CASES if case.startswith("wong-hodges")])
def test_reference_cases(case):
    result = price(request_of(case))
    assert_agrees(result, case)
    assert (result.method, result.std_error, result.warnings) == ("analytic", None, ())


@pytest.mark.parametrize("payout", [0, 0.05, -0.05])
@pytest.mark.parametrize(("volatility", "value"), [(0.3, 100), (2.0, 100), (1e-4, 72.14)])
def test_two_payments_are_geskes_compound_option(payout, volatility, value):
    """Geske (1977), with the payout added to the equity."""

    def d2(value, strike, years):
        drift = (RATE - payout - volatility**2 / 2) * years
        return (math.log(value / strike) + drift) / (volatility * math.sqrt(years))

    def after_coupon(value):
        d = d2(value, 77, 1)
        assets = value * (1 - math.exp(-payout) * stats.norm.sf(d + volatility))
        return assets - 77 * math.exp(-RATE) * stats.norm.cdf(d)

    def both(a, b):
        def integrand(z):
            return stats.norm.pdf(z) * stats.norm.cdf(b * math.sqrt(2) - z)

        return integrate.quad(integrand, -10, min(max(a, -10), 10), epsabs=1e-13)[0]

    boundary = optimize.brentq(lambda value: after_coupon(value) - 7, 1, 200, xtol=1e-13)
    a, b = d2(value, boundary, 1), d2(value, 77, 2)
    survives, pays_coupon = both(a, b), stats.norm.cdf(a)
    shareholders = (
        value * (1 - math.exp(-payout))
        + value * math.exp(-payout) * (1 - math.exp(-payout)) * stats.norm.cdf(a + volatility)
        + value * math.exp(-2 * payout) * both(a + volatility, b + volatility * math.sqrt(2))
        - 7 * math.exp(-RATE) * pays_coupon
        - 77 * math.exp(-2 * RATE) * survives
    )
    body = firm(volatility, None, payout, value, coupon_frequency=1)
    result = price(body)
    assert equity_of(body) == pytest.approx(shareholders, abs=1e-8)
    assert result.price == pytest.approx(value - shareholders, abs=1e-8)
    assert result.default_probability == pytest.approx(1 - survives, abs=1e-8)
    assert result.early_default_probability == pytest.approx(1 - pays_coupon, abs=1e-8)
    points = [number for p in result.default_boundary for number in (p.time, p.firm_value)]
    assert points == pytest.approx([1, boundary, 2, 77], abs=1e-8)


@pytest.mark.parametrize(
    ("volatility", "jumps"),
    [
        (0.2, None),
        (0.0, lognormal(0.5, -0.2, 0.3)),
        (1e-4, lognormal(0.5, -0.2, 0)),
        (0.1, lognormal(400, -0.001, 0.02)),
        (0.2, kou(0.5, 0.4, 3, 2)),
        (0.1, kou(400, 0.5, 60, 50)),
        (0.2, kou(0.01, 0.5, 1.02, 0.1)),
    ],
)
def test_a_zero_coupon_bond_defaults_at_maturity(volatility, jumps):
    body = firm(volatility, jumps, 0.03, coupon_rate=0, tax_rate=0.2)
    body["recovery"] = {"of_face": -0.3, "of_firm_value": 0.2, "of_firm_value_at_maturity": 0.9}
    ours, merton = price(body), price(body, covenant={"type": "at_maturity"})
    assert merton.method == "analytic"
    for field in ("price", "default_probability", "expected_recovery", "recovery_std"):
        assert getattr(ours, field) == pytest.approx(getattr(merton, field), abs=1e-6), field
    assert (ours.early_default_probability, ours.expected_default_time) == (0, pytest.approx(2))


@pytest.mark.parametrize(
    ("volatility", "value", "payout"),
    [(0, 100, 0.3), (0, 100, 0), (0, 60, 0.02), (0, 80, -0.1), (1e-9, 100, 0.3)],
)
def test_jumps_of_one_size_make_a_tree(volatility, value, payout):
    intensity, size = 0.1 if volatility else 0.5, -0.3
    step = (RATE - payout - intensity * math.expm1(size)) / 2
    chances = stats.poisson.pmf(range(14), intensity / 2)

    @cache
    def after(date, jumps):
        """Equity and default probability just after a payment, by the definition."""
        assets = value * math.exp(step * date + size * jumps)
        if date == 3:
            return np.array([assets, 0.0])
        due, total = 3.5 + 70 * (date == 2), np.zeros(2)
        for more, chance in enumerate(chances):
            shares, default = after(date + 1, jumps + more)
            total += chance * np.array([shares - due, default] if shares >= due else [0, 1])
        return total * [math.exp(-RATE / 2), 1] + [-assets * math.expm1(-payout / 2), 0]

    result = price(firm(volatility, lognormal(intensity, size, 0), payout, value, maturity=1.5))
    assert [value - result.price, result.default_probability] == pytest.approx(
        after(0, 0), abs=1e-8
    )


def test_a_firm_without_risk_defaults_on_a_known_date():
    result = price(firm(0, None, 0.5, maturity=10))
    assert [result.default_probability, result.early_default_probability] == pytest.approx(
        [1, 1], abs=1e-12
    )
    below = [p for p in result.default_boundary if 100 * math.exp(-0.42 * p.time) < p.firm_value]
    assert result.expected_default_time == pytest.approx(below[0].time)
    assert below[0].firm_value == pytest.approx(3.5 / (1 - math.exp(-0.25)))
    assert result.recovery_std == 0


def test_a_firm_without_risk_that_can_just_pay_does():
    result = price(firm(0, value=84), rates={"type": "flat", "rate": 0})
    assert (result.price, result.default_probability) == (pytest.approx(84), 0)
    assert (result.expected_recovery, result.warnings) == (None, ())


def simulate(body, boundary, paths=400_000):
    """The date of default (the count of dates if none) and V / face then, on plain paths."""
    terms, rng = model(body), np.random.default_rng(0)
    jumps, times = terms.jumps, terms.schedule.times
    x, date, value = np.full(paths, terms.start), np.full(paths, len(times)), np.zeros(paths)
    for i, (before, now) in enumerate(zip((0, *times), times, strict=False)):
        years = now - before
        x += terms.drift * years + terms.volatility * years**0.5 * rng.standard_normal(paths)
        x += terms.earns_rate * (terms.log_discount(before) - terms.log_discount(now))
        up = jumps.intensity * years * jumps.up_probability
        x += rng.gamma(rng.poisson(up, paths), 1 / jumps.up_rate)
        x -= rng.gamma(rng.poisson(jumps.intensity * years - up, paths), 1 / jumps.down_rate)
        fails = (date == len(times)) & (x < math.log(boundary[i].firm_value / 70))
        date[fails], value[fails] = i, np.exp(x[fails])
    return date, value


def assert_is_mean(value, sample):
    assert abs(value - sample.mean()) <= 4 * sample.std() / math.sqrt(len(sample))


@pytest.mark.parametrize(
    ("volatility", "paid_at", "floored", "rates"),
    [
        (0.2, "default", True, {"type": "curve", "tenors": [0.4, 2], "zero_rates": [-0.01, 0.06]}),
        (0.0, "maturity", False, {"type": "flat", "rate": -0.02}),
        (
            1e-4,
            "default",
            False,
            {"type": "vasicek", "initial_rate": 0.1, "long_run_rate": 0.02}
            | {"mean_reversion": 1, "volatility": 0},
        ),
    ],
)
def test_every_field_agrees_with_plain_simulation(volatility, paid_at, floored, rates):
    dates = {"valuation_date": "2025-01-20", "maturity_date": "2027-03-31", "day_count": "ACT/360"}
    body = firm(volatility, kou(0.8, 0.3, 4, 2), 0.04, maturity=None, tax_rate=0.3, **dates)
    shares = {"of_face": -0.5, "of_firm_value": 2, "of_firm_value_at_maturity": 0.8}
    body |= {
        "rates": rates,
        "recovery": shares | {"paid_at": paid_at, "limited_liability": floored},
    }
    result, terms = price(body), model(body)
    date, value = simulate(body, result.default_boundary)
    times, coupons = np.array(terms.schedule.times), np.array(terms.schedule.coupons)
    discount = np.vectorize(lambda t: math.exp(terms.log_discount(t)))
    discounts, last = discount(times), len(times) - 1
    failed, on = date <= last, np.minimum(date, last)
    recovery = -0.5 + np.where(date == last, 0.8, 2) * value
    recovery = np.maximum(recovery, 0) if floored else recovery
    refunded = recovery + 0.3 * np.maximum(1 - recovery, 0)
    paid = np.append(0, np.cumsum(0.7 * coupons * discounts))[date]
    paid += np.where(failed, refunded, 1) * discounts[on if paid_at == "default" else last]
    assert_is_mean(result.price / 70, paid)
    assert_is_mean(result.default_probability, failed)
    assert_is_mean(result.early_default_probability, date < last)
    assert_is_mean(result.expected_recovery, recovery[failed])
    assert_is_mean(result.recovery_std**2, (recovery[failed] - result.expected_recovery) ** 2)
    assert_is_mean(result.expected_default_time, times[on][failed])

    swap = price(
        body, swap={"maturity": 1.6, "premium_frequency": 2, "protection_paid_at": paid_at}
    )
    hit, ends = failed & (times[on] <= 1.6), np.array([0.1, 0.6, 1.1, 1.6])
    end = np.where(hit, times[on], 1.6)[:, None]
    accrued = np.maximum(np.minimum(end, ends) - np.append(0, ends[:-1]), 0)
    annuity = accrued * np.where(end < ends, discounts[on, None], discount(ends))
    loss = (
        hit
        * np.maximum(1 - recovery, 0)
        * (discounts[on] if paid_at == "default" else discount(1.6))
    )
    assert_is_mean(swap.protection_leg, loss)
    assert_is_mean(swap.annuity, annuity.sum(axis=1))
    assert_is_mean(swap.default_probability, hit)


@pytest.mark.parametrize(
    "body",
    [
        firm(0.2, kou(400, 0.5, 60, 50), 0.03),
        firm(0.0, kou(0.01, 0.5, 1.01, 0.001), -0.03),
        firm(3.0, lognormal(1, -1, 1), value=1e-3),
        firm(0.2, maturity=1 / 365, value=74),
    ],
)
def test_debt_and_equity_make_the_firm(body):
    assert price(body).price + equity_of(body) == pytest.approx(body["process"]["value"], rel=1e-9)


def test_a_coupon_of_nothing_cannot_be_missed():
    dates = {"issue_date": "2025-03-30", "valuation_date": "2025-03-30"}
    result = price(firm(maturity=None, maturity_date="2026-03-31", **dates))
    assert [point.firm_value > 0 for point in result.default_boundary] == [False, True, True]


@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_the_unit_of_money_changes_only_money(scale):
    plain, scaled = price(firm()), price(firm(value=100 * scale, face=70 * scale))
    assert scaled.price_per_100 == pytest.approx(plain.price_per_100, rel=1e-12)
    assert scaled.default_boundary[0].firm_value == pytest.approx(
        plain.default_boundary[0].firm_value * scale
    )


@pytest.mark.parametrize(("rate", "years"), [(-0.12, 99), (-0.02, 30), (1, 30)])
@pytest.mark.parametrize("value", [1e-3, 100, 1e6])
def test_extreme_discounting_keeps_the_accuracy(rate, years, value):
    body = firm(value=value, maturity=years, coupon_rate=0)
    body["rates"]["rate"] = rate
    merton = price(body, covenant={"type": "at_maturity"})
    assert price(body).price_per_100 == pytest.approx(merton.price_per_100, abs=1e-6)


def test_the_price_is_smooth_enough_to_differentiate():
    prices = [
        price(firm(0.2 + 1e-4 * k, lognormal(0.3, -0.1, 0.25)), recovery={"of_face": 0.4}).price
        for k in range(7)
    ]
    assert np.abs(np.diff(prices, 4)).max() < 1e-9


def test_what_is_too_small_to_resolve_is_flagged():
    safe, hopeless = price(firm(value=5000)), price(firm(jumps=kou(1, 0.5, 1.001, 2)))
    assert [warning.code for warning in safe.warnings] == ["default_too_rare"]
    assert (safe.price, safe.expected_recovery) == (pytest.approx(safe.riskless_price), None)
    assert [warning.code for warning in hopeless.warnings] == ["price_below_resolution"]
    assert hopeless.default_probability == pytest.approx(1)


def test_blocks_give_the_same_bits_however_they_are_cut_and_scheduled(monkeypatch):
    body = firm(jumps=lognormal(0.3, -0.1, 0.25))
    alone = [price(body, bond=body["bond"] | {"maturity": years}) for years in (0.3, 1, 2.2)]
    monkeypatch.setattr(job, "_BLOCK_SECONDS", 0.05)
    work = plan(parse(TermStructureRequest, body | {"maturities": [0.3, 1, 2.2]}))
    state, index, batches = work.start(), 0, []
    while count := work.remaining(state):
        for block in [work.block(index + k, state) for k in range(count)]:
            state = json.loads(json.dumps(work.merge(state, block), allow_nan=False))
        index += count
        batches.append(count)
    assert max(batches) > 1
    assert index > 3
    assert work.progress(state) == 1
    for point, single in zip(work.result(state).points, alone, strict=True):
        assert numbers(single).items() <= numbers(point).items()


@pytest.mark.parametrize(
    ("blocks", "field", "advice"),
    [
        ({"method": {"type": "uniform_sampling"}}, "method.type", "use analytic"),
        ({"rates": request_of("zhou/vasicek-positive")["rates"]}, "rates.volatility", "curve"),
        ({"process": request_of("nardon/parisian")["process"]}, "process.type", "firm_value"),
        (firm(maturity=100) | {"rates": {"type": "flat", "rate": -0.5}}, "rates", "shorter"),
        (firm(maturity=200, coupon_frequency=366), "bond.coupon_frequency", "limit is 900 s"),
    ],
)
def test_refusals_come_before_any_work(blocks, field, advice):
    with pytest.raises(RequestError, match=f"^{field}: .*{advice}"):
        plan(parse(PriceRequest, firm() | blocks))


def test_work_that_outruns_its_estimate_is_stopped(monkeypatch):
    monkeypatch.setattr(job, "seconds_a_date", lambda model: 1e-3)
    monkeypatch.setattr(job, "_BLOCK_SECONDS", 1e-3)
    with pytest.raises(RequestError, match="used up its share of the work limit"):
        solve(parse(PriceRequest, firm(maturity=10)), max_work=0.1)


def test_a_boundary_that_does_not_settle_is_refused():
    with pytest.raises(RequestError, match="settles only to"):
        price(firm(jumps=lognormal(0.3, -0.13, 0.25), maturity=5, coupon_rate=1e-14))
