"""The speeds of the firm's clock beyond the quotes that chose its volatility."""

from functools import cache, partial

import numpy as np

from engine.fitting.background_floor import Floors
from engine.fitting.quotes import CreditQuotes
from engine.market.balance_sheet import SPANS
from engine.market.cells import PAYMENT_LAG
from engine.market.credit import CreditCurve
from engine.market.firm_clock import Steps
from engine.numerics.roots import root_between
from engine.replay import Replay

_PRECISION = 1e-9  # of the share of an intensity that the firm takes


def fit_speeds(
    credit: CreditCurve, quotes: CreditQuotes, chosen: int, share: float, replay: Replay
) -> Steps | None:
    """The largest speed up to each tenor after the `chosen` that keeps the background's floor.

    None if the clock never slows.
    """
    speeds = [1.0]
    for k in range(chosen + 1, len(quotes.tenors)):
        known = Steps(quotes.tenors[chosen : k + 1], np.array([*speeds, 0.0]))
        speeds.append(
            replay.once(f"speed {k}", partial(_speed, credit, quotes.up_to(k), known, share))
        )
    return Steps(quotes.tenors[chosen:], np.array(speeds)) if min(speeds) < 1 else None


def _speed(credit: CreditCurve, quotes: CreditQuotes, stopped: Steps, share: float) -> float:
    """The speed up to the last quote, where `stopped` has the earlier speeds and then 0."""
    floors = Floors(credit, quotes, share, only_last=True)

    @cache
    def excess(speed: float) -> float:
        speeds = Steps(stopped.tenors, np.append(stopped.values[:-1], speed))
        return floors.lost(floors.match(credit._replace(speeds=speeds)))[-1] - floors.room

    if excess(0.0) >= 0:
        return 0.0
    # The firm's law is dear to find far out, so the speeds that stay within a span come first.
    reading, length = stopped.integral(stopped.tenors[-1:])[0], np.diff(stopped.tenors)[-1]
    within = [float((end - 2 * PAYMENT_LAG - reading) / length) for end in SPANS]
    low = 0.0
    for high in [*(speed for speed in within if 0 < speed < 1), 1.0]:
        if excess(high) > 0:
            return root_between(excess, low, high, _PRECISION)
        low = high
    return 1.0
