"""A made-up fund's export that has only prices, of any size, and the curve to go with it."""

import csv
import io
import math
import random
from datetime import date, timedelta

TODAY = date(2026, 12, 21)
TENORS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
ZERO_RATES = (0.036, 0.0355, 0.035, 0.0352, 0.0358, 0.0375, 0.0395, 0.042, 0.048, 0.0485)
CURVE = "Tenor,Zero Rate\n" + "".join(
    f"{tenor},{rate}\n" for tenor, rate in zip(TENORS, ZERO_RATES, strict=True)
)
SECTORS = ("Banking", "Energy", "Utilities", "Technology", "Consumer", "Insurance", "Transport")

_BONDS_AN_ISSUER = 3000 / 450


def fund_rows(bonds, seed=0):
    """As in an index fund, most issuers have a few bonds and some have dozens."""
    draw = random.Random(seed)
    issuers = [
        (f"FIRM {number} INC", draw.choice(SECTORS), 0.008 * draw.lognormvariate(0, 0.45))
        for number in range(max(round(bonds / _BONDS_AN_ISSUER), 1))
    ]
    sizes = [draw.lognormvariate(0, 1.1) for _ in issuers]
    held = issuers + draw.choices(issuers, sizes, k=bonds - len(issuers))
    draw.shuffle(held)
    return [_row(draw, number, *issuer) for number, issuer in enumerate(held)]


def _row(draw, number, name, sector, spread):
    """Its price is that of a yield a few basis points off the issuer's rising spread curve."""
    years = draw.uniform(2, 11) if draw.random() < 0.6 else draw.uniform(11, 32)
    maturity = (TODAY + timedelta(365.25 * years)).replace(day=draw.choice((1, 15)))
    years, coupon = (maturity - TODAY).days / 365.25, draw.randrange(12, 52) / 800
    riskless = 0.035 + 0.0135 * -math.expm1(-((years / 13) ** 1.5))
    rate = riskless + spread * (1.2 - 0.7 * math.exp(-years / 6)) + draw.gauss(0, 3e-4)
    discount = (1 + rate / 2) ** (-2 * years)
    return {
        "Name": name,
        "ISIN": f"XS{number:010d}",
        "Sector": sector,
        "Asset Class": "Fixed Income",
        "Par Value": f"{1000 * draw.randrange(500, 40_000):,.2f}",
        "Price": round(100 * (coupon / rate * (1 - discount) + discount), 2),
        "Currency": "USD",
        "Maturity": f"{maturity:%b %d, %Y}",
        "Coupon (%)": 100 * coupon,
    }


def export_of(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(row | {"Coupon (%)": f"{row['Coupon (%)']:.3f}"} for row in rows)
    return text.getvalue().encode()
