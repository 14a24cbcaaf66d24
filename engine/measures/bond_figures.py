"""A bond's prices, yields, spreads and durations."""

import math
from datetime import date, timedelta
from typing import Any

import numpy as np

from engine.market.discount import DiscountCurve
from engine.market.shifts import shift_all_rates
from engine.measures.revaluation import Batch, MarkedBatch
from engine.numerics.arrays import Array, finite_or_none
from engine.pricers.bonds import BondPricer
from engine.pricers.leg_kernels import AMOUNT, FIRST, OWN_TIME, STOP
from engine.products.bonds import ResolvedBond
from engine.products.workouts import yield_to_worst
from engine.spec.dates import DAYS_A_YEAR
from engine.spec.issuer_instruments import IssuerPosition
from engine.spec.terms import ValuationTerms

Fields = dict[str, Any]


def bond_figures(
    batch: Batch, positions: list[IssuerPosition], terms: ValuationTerms
) -> list[Fields]:
    """The fields of `BondFigures` for each bond. Prices and yields are those at settlement."""
    pricer, today, marked = batch.pricer, batch.today, isinstance(batch, MarkedBatch)
    assert isinstance(pricer, BondPricer)
    bonds, curve = pricer.products, today.curves[pricer.legs.currency]
    payments, has_options = pricer.legs.payments(curve), bool(bonds[0].calls or bonds[0].puts)
    flat = today.credit.in_default  # a defaulted bond trades without its accrued interest
    rows = [(curve.discount(bond.settlement), bond.accrued, bond.frequency) for bond in bonds]
    discounts, accrued, frequencies = np.array(rows).T
    prices, own_accrued = batch.values / discounts, accrued * (marked or not flat)
    rate, _ = pricer.rates(pricer.after_settlement(payments), payments[AMOUNT], prices)
    street_rate, duration = pricer.rates(payments[OWN_TIME], payments[AMOUNT], prices)
    growth = np.expm1(street_rate / frequencies)
    columns = {
        "price_per_100": 100 * prices,
        "clean_price_per_100": 100 * (prices - own_accrued),
        "accrued_per_100": 100 * own_accrued + 0.0,
        "yield_to_maturity": rate,
        "street_yield": frequencies * growth,
        "spread_bp": 1e4
        * (pricer.z_spreads(batch.values, today) if has_options else batch.spreads),
        "default_probability": today.credit.probabilities(pricer.legs.maturities)[0],
        "modified_duration": duration / (1 + growth),
    }
    if isinstance(batch, MarkedBatch):
        model = batch.model_values / discounts - accrued * (not flat)
        columns |= {"model_clean_price_per_100": 100 * model, "basis_bp": 1e4 * batch.bases}
    if has_options:
        bullets = batch.once("bullet values", lambda: pricer.bullet_values(today))
        columns["oas_bp"] = 1e4 * batch.spreads
        columns["option_value_per_100"] = 100 * (batch.model_values - bullets) / discounts
        columns["grid_error_per_100"] = 100 * batch.once(
            "errors", lambda: pricer.grid_errors(today)
        )
    if terms.risk:
        found = batch.once("durations", lambda: _durations(batch, pricer, has_options))
        columns |= zip(("effective_duration", "convexity", "spread_duration"), found, strict=True)
    figures = []
    for i, row in enumerate(finite_or_none(np.array([*columns.values()]).T)):
        fields: Fields = dict(zip(columns, row, strict=True), type="bond")
        if marked:  # as it was given, to the last digit
            fields["clean_price_per_100"] = positions[i].clean_price_per_100
        fields.setdefault("oas_bp", fields["spread_bp"])
        fields.setdefault("model_clean_price_per_100", fields["clean_price_per_100"])
        fields.setdefault("option_value_per_100", 0.0)
        fields["yield_to_worst"], workout = fields["street_yield"], bonds[i].maturity
        if bonds[i].periods:
            first, stop = pricer.legs.terms[i, [FIRST, STOP]].astype(int)
            amounts, price = payments[AMOUNT, first:stop].tolist(), float(prices[i])
            if bonds[i].calls and fields["street_yield"] is not None:
                worst = yield_to_worst(bonds[i], amounts, price, fields["street_yield"])
                fields["yield_to_worst"], workout = worst
            fields["discount_margin_bp"] = _discount_margin_bp(bonds[i], amounts, price, curve)
            fields["settlement_date"] = bonds[i].settlement_date
        fields["maturity"] = None if bonds[i].perpetual else bonds[i].maturity
        fields["workout_date"] = _date_of(workout, bonds[i], positions[i], terms.valuation_date)
        figures.append(fields)
    return figures


def _date_of(
    t: float, bond: ResolvedBond, position: IssuerPosition, today: date | None
) -> date | None:
    """The day of a redemption; None for an undated bond, and for one that is never repaid."""
    if bond.periods is None:
        return getattr(position.instrument, "maturity_date", None)
    if not (today and bond.periods.day_count) or (bond.perpetual and t == bond.maturity):
        return None
    return today + timedelta(round(t * DAYS_A_YEAR))


def _durations(batch: Batch, pricer: BondPricer, has_options: bool) -> Array:
    """The rows of effective duration, convexity and spread duration, by central differences."""
    today, spreads, values, bump = batch.today, batch.spreads, batch.values, pricer.bump
    wide, tight = (pricer.values_at(spreads + move, today) / values for move in (bump, -bump))
    up, down = wide, tight  # fixed payments cannot tell a move of rates from one of the spread
    if has_options or pricer.legs.floats:
        settlements = np.array([bond.settlement for bond in pricer.products])
        up, down = (
            pricer.values_at(spreads, shift_all_rates(today, move))
            * np.exp(move * settlements)
            / values
            for move in (bump, -bump)
        )
    return np.array(
        [(down - up) / (2 * bump), (up + down - 2) / bump**2, (tight - wide) / (2 * bump)]
    )


def _discount_margin_bp(
    bond: ResolvedBond, amounts: list[float], price: float, curve: DiscountCurve
) -> float | None:
    """The m at which price = Σ amount / Π (1 + (forward + m) × length); None unless it floats."""
    if not (bond.periods and bond.periods.floats[-1] and price > 0):
        return None
    growths = np.exp(-np.diff(curve.log_discounts(np.array([bond.settlement, *bond.times]))))
    lengths, margin = np.diff([0.0, *bond.street_times]), 0.0
    for _ in range(100):  # Newton's method on the log of the sum
        factors = growths + margin * lengths
        values = amounts * np.exp(-np.cumsum(np.log(factors)))
        step = np.log(values.sum() / price) * values.sum() / (values @ np.cumsum(lengths / factors))
        margin += max(float(step), -float((factors / lengths).min()) / 2)
        if not abs(step) > 1e-12:
            return 1e4 * margin if math.isfinite(step) else None
    return None
