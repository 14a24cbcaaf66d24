"""A firm that has a formula on a flat rate, and needs the solver on a curve."""

from tests.cases import price

ON_CURVE = {
    "process": {
        "type": "firm_value",
        "value": 200,
        "volatility": 0.2,
        "jumps": {
            "type": "double_exponential",
            "intensity": 0.2,
            "up_probability": 0,
            "up_rate": 10,
            "down_rate": 3,
        },
    },
    "rates": {
        "type": "curve",
        "tenors": [0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30],
        "zero_rates": [0.043, 0.042, 0.04, 0.038, 0.0375, 0.038, 0.0395, 0.041, 0.045, 0.045],
    },
    "bond": {"face": 100, "maturity": 10, "coupon_rate": 0.05},
    "covenant": {"type": "first_passage"},
    "recovery": {"of_face": 0.4},
}
FLAT = ON_CURVE | {"rates": {"type": "flat", "rate": 0.04}}


def swap_quotes(body, maturities):
    """The firm's own par spreads, each on a bond of the swap's maturity."""
    swaps = [
        price(body, bond=body["bond"] | {"maturity": t}, swap={"maturity": t}) for t in maturities
    ]
    return [
        {"maturity": t, "spread_bp": s.par_spread_bp}
        for t, s in zip(maturities, swaps, strict=True)
    ]
