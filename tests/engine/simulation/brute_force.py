"""An independent, naive simulation of a firm that is looked at only on test dates."""

import numpy as np


def tested_bond(body, paths, seed):
    """The mean and the standard error of the price and of the default probability.

    Flat rate, lognormal jumps, and a maturity and coupons that fall on test dates.
    """
    rng = np.random.default_rng(seed)
    process, bond, covenant, recovery = (
        body[k] for k in ("process", "bond", "covenant", "recovery")
    )
    jumps, rate, face, tax = process["jumps"], body["rates"]["rate"], bond["face"], bond["tax_rate"]
    tests, maturity = covenant["tests_per_year"], bond["maturity"]
    sigma, step = process["volatility"], 1 / tests
    compensator = jumps["intensity"] * np.expm1(jumps["log_mean"] + jumps["log_std"] ** 2 / 2)
    drift = rate - process["payout_rate"] - sigma**2 / 2 - compensator
    decay = covenant.get("decay", 0)
    forgets = covenant["type"] == "parisian" or covenant.get("reset")

    value, alive, cash = np.full(paths, float(process["value"])), np.ones(paths, bool), 0.0
    history, in_spell = np.zeros((0, paths)), np.zeros((0, paths), bool)
    for k in range(1, round(maturity * tests) + 1):
        t, count = k * step, rng.poisson(jumps["intensity"] * step, paths)
        std = np.sqrt(sigma**2 * step + count * jumps["log_std"] ** 2)
        value *= np.exp(drift * step + count * jumps["log_mean"] + std * rng.normal(size=paths))
        barrier = covenant["barrier"]
        ratio = value / (barrier["level"] * np.exp(-barrier["discount_rate"] * (maturity - t)))
        severity = {
            "time": 1,
            "shortfall": 1 - ratio,
            "exponential": np.exp(covenant.get("severity_rate", 0) * (1 - ratio)),
            "inverse_ratio": 1 / ratio,
        }[covenant.get("severity", "time")]
        failed = ratio <= 1
        history = np.vstack([history, failed * severity * step])
        in_spell = np.vstack([in_spell, failed]) & failed
        age = step * np.arange(k)[::-1, None]
        earlier = 0 if forgets else np.exp(-covenant.get("past_decay", decay) * age)
        clock = (history * np.where(in_spell, np.exp(-decay * age), earlier)).sum(axis=0)
        limit = covenant.get("window", covenant.get("limit", 0))
        early = failed & (
            (clock >= limit - 1e-9) | (ratio <= covenant.get("immediate_fraction", 0))
        )

        last = k == round(maturity * tests)
        defaults = alive & (early | (last & (value < face)))
        share = np.where(early, recovery["of_firm_value"], recovery["of_firm_value_at_maturity"])
        recovered = np.clip(recovery["of_face"] * face + share * value, 0, face)
        alive &= ~defaults
        due = face * bond["coupon_rate"] / 2 * (1 - tax) * (k % (tests // 2) == 0) + face * last
        paid = defaults * (recovered + tax * (face - recovered)) + alive * due
        cash = cash + paid * np.exp(-rate * t)
    return [(x.mean(), x.std() / paths**0.5) for x in (cash, ~alive)]
