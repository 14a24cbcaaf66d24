"""The moments of a year's log return, worked out apart from the engine."""

import math

from scipy import stats


def moments_of(process, rate):
    """Mean, variance, skewness and jump share, with the jump's moments taken from scipy."""
    jumps = process["jumps"]
    if jumps["type"] == "lognormal":
        law = stats.norm(jumps["log_mean"], jumps["log_std"])
        first, second, third = (law.moment(n) for n in (1, 2, 3))
        growth = stats.lognorm(jumps["log_std"], scale=math.exp(jumps["log_mean"])).mean()
    else:
        p, up, down = jumps["up_probability"], jumps["up_rate"], jumps["down_rate"]
        first, second, third = (
            stats.expon.moment(n) * (p / up**n + (1 - p) / (-down) ** n) for n in (1, 2, 3)
        )
        growth = p * up / (up - 1) + (1 - p) * down / (down + 1)
    intensity, diffusion = jumps["intensity"], process["volatility"] ** 2
    variance = diffusion + intensity * second
    return {
        "mean": rate - process["payout_rate"] - diffusion / 2 + intensity * (first - growth + 1),
        "variance": variance,
        "skewness": intensity * third / variance**1.5,
        "jump_share": intensity * second / variance,
    }
