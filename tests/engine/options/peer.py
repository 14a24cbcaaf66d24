"""A request's Bermudan bond in QuantLib, on its Hull-White tree."""

from datetime import date

import QuantLib as ql  # noqa: N813


class Tree:
    """For a flat rate, a 30/360 coupon, and a flat intensity with no recovery: a spread."""

    def __init__(self, request, steps):
        terms, model = request["positions"][0]["instrument"], request["rate_model"]
        today, basis = _day(request["valuation_date"]), ql.Actual365Fixed()
        ql.Settings.instance().evaluationDate = today
        background = request["background"]
        rate = request["rates"]["rate"] + (background["intensities"][0] if background else 0)
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, basis))
        maturity, tenor = _day(terms["maturity_date"]), ql.Period(terms.get("coupon_frequency", 2))
        issue = maturity - ql.Period(maturity.year() - today.year() + 1, ql.Years)
        rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        rights = ql.CallabilitySchedule()
        for field, kind in (
            ("call_schedule", ql.Callability.Call),
            ("put_schedule", ql.Callability.Put),
        ):
            for right in terms.get(field, ()):
                price = ql.BondPrice(right["price_per_100"], ql.BondPrice.Clean)
                rights.append(ql.Callability(price, kind, _day(right["date"])))
        dates, count = ql.Schedule(issue, maturity, tenor, *rules), ql.Thirty360(ql.Thirty360.USA)
        coupons = [terms["coupon_rate"]], count, ql.Unadjusted
        self.bond = ql.CallableFixedRateBond(0, 100.0, dates, *coupons, 100.0, issue, rights)
        self._rates, self._steps = (
            ql.HullWhite(curve, model["mean_reversion"], model["volatility"]),
            steps,
        )
        self.conventions = curve, basis, ql.Continuous, ql.NoFrequency
        self.bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(self._rates, steps))

    def price(self):
        """The full price per 100, on a new tree."""
        self.bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(self._rates, self._steps))
        return self.bond.NPV()

    def oas_bp(self, clean_price):
        """Over the rate and the intensity together."""
        return 1e4 * self.bond.OAS(clean_price, *self.conventions)


def _day(text):
    return ql.Date.from_date(date.fromisoformat(text))
