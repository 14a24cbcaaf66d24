"""The times at which the backward induction stops, and what the bond promises at each.

Every payment, put and Bermudan call is a node, and so are the first and last days of an American
call and the days on which its price changes. Other nodes fill the gaps, on whole days. Each level
halves the steps of the one before, down to a day, where an American call is priced as written.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Final

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined
from engine.pricers.options.promises import Promises
from engine.products.exercise import DAY
from engine.spec.terms import RateModel

# The columns of a node. Amounts are shares of today's face.
TIME: Final = 0
PAYMENT: Final = 1  # less any floating interest, and the principal at maturity
OUTSTANDING: Final = 2  # after the payment; at maturity, the principal that falls due
CALL: Final = 3  # what a call pays besides the payment; inf if there is none
PUT: Final = 4  # likewise; −inf if there is none
FLOATS: Final = 5  # 1 if the next step is in a floating period
ENDS_PERIOD: Final = 6  # 1 on a payment date
PACE: Final = 7  # the length wanted of a step here at level 0, which sets the spacing in space
COLUMNS: Final = 8

_SAME: Final = 1e-3 * DAY
_SHARE_OF_TIME: Final = 1 / 6  # a step at level 0 is at most this share of the time from today
_AMERICAN_STEP: Final = 1 / 6  # years, today
_AMERICAN_SCALE: Final = 20.0  # years after which that step is four times as long
_LONGEST_STEP: Final = 1.0
_USUAL_VOLATILITY: Final = 0.08  # of the log price of a zero-coupon bond; more shortens the steps
_MOST_SHORTENING: Final = 4.0
_PRICE_CHANGE: Final = 1.5e-3  # of face: more than any quirk of a day count
_ROUNDING: Final = 1e-9
_QUIRKS_UNTIL: Final = 10.0  # years
_QUIRKS_AFTER_EVENT: Final = 12 * DAY


def time_grids(promises: Promises, model: RateModel, levels: Iterable[int]) -> Iterator[Array]:
    """For each level, the nodes from today to the maturity, in rows."""
    maturity, reversion = float(promises.ends[-1]), model.mean_reversion
    duration = -math.expm1(-reversion * maturity) / reversion if reversion > 1e-9 else maturity
    shortening = min(max(model.volatility * duration / _USUAL_VOLATILITY, 1.0), _MOST_SHORTENING)
    events = _events(promises)
    most = len(events) + math.ceil(shortening * (60 + 8 * min(maturity, 10) + 4 * maturity))
    for level in levels:
        nodes = np.empty((most << level, COLUMNS))
        yield nodes[: _fill(nodes, events, *promises, shortening, level)].copy()


def _events(promises: Promises) -> Array:
    """The times that must be nodes.

    An issuer favours the days on which the total cost of a call turns upward: where the price has
    just stepped down, and also where a day count has just skipped a day, as 30/360 does on a 31st.
    Those quirks are worth up to 0.02 per 100 of a bond that is sure to be called.
    """
    room = np.empty(len(promises.call_times))
    count = _fill_call_events(room, *promises[:2], promises.call_times, promises.calls)
    events = np.concatenate((promises.ends, promises.put_times, room[:count]))
    events.sort()
    return events


@entry_point
def _fill_call_events(
    events: Array, ends: Array, payments: Array, times: Array, calls: Array
) -> int:
    count, period, latest = 0, 0, 0.0
    for i in range(len(times)):
        t = times[i]
        while period + 1 < len(ends) and ends[period] < t - _SAME:
            period += 1
        turn = math.inf
        if 0 < i < len(times) - 1 and times[i + 1] - times[i - 1] < 2.5 * DAY:
            turn = calls[i + 1] - 2 * calls[i] + calls[i - 1]
            if ends[period] < times[i + 1] + _SAME:
                turn += payments[period] * (1 if ends[period] > t + _SAME else -1)
        if turn > _PRICE_CHANGE:
            latest = t
        counts = t < _QUIRKS_UNTIL or t < latest + _QUIRKS_AFTER_EVENT
        if turn > (_ROUNDING if counts else _PRICE_CHANGE):
            events[count] = t
            count += 1
    return count


@inlined
def _pace(t: float, first_exercise: float, american: bool, shortening: float) -> float:
    """The step wanted at a time. It lengthens with the time, as less depends on it."""
    step = _SHARE_OF_TIME * max(t, first_exercise, DAY)
    if american:
        step = min(step, _AMERICAN_STEP * (1 + t / _AMERICAN_SCALE) ** 2)
    return min(step / shortening, _LONGEST_STEP)


@entry_point
def _fill(
    nodes: Array,
    events: Array,
    ends: Array,
    payments: Array,
    outstanding: Array,
    floats: Array,
    call_times: Array,
    calls: Array,
    put_times: Array,
    puts: Array,
    shortening: float,
    level: int,
) -> int:
    first = ends[-1]
    if len(call_times):
        first = min(first, call_times[0])
    if len(put_times):
        first = min(first, put_times[0])

    nodes[0, TIME], count, call, start = 0.0, 1, 0, 0.0
    nodes[0, PACE] = _pace(0.0, first, False, shortening)
    for event in events:
        while call < len(call_times) and call_times[call] < start + _SAME:
            call += 1
        american = call + 1 < len(call_times) and call_times[call + 1] < start + 2.5 * DAY
        while start < event - _SAME:
            pace = _pace(start, first, american, shortening)
            steps = math.ceil((event - start) / pace - 0.2)
            days = round((event - start) / DAY)
            days = max(round(days / steps), 1) if steps > 1 else days
            end = start + days * DAY if steps > 1 and start + days * DAY < event - _SAME else event
            parts = max(min(1 << level, days), 1)
            for part in range(1, parts + 1):
                nodes[count, TIME] = start + part * days // parts * DAY if part < parts else end
                nodes[count - 1, PACE] = min(nodes[count - 1, PACE], pace)
                nodes[count, PACE] = pace if american else _pace(end, first, False, shortening)
                count += 1
            start = end

    period = call = put = 0
    for k in range(count):
        t = nodes[k, TIME]
        due = t > ends[period] - _SAME and k > 0
        nodes[k, ENDS_PERIOD], nodes[k, PAYMENT] = due, payments[period] if due else 0.0
        period = min(period + due, len(ends) - 1)
        nodes[k, OUTSTANDING], nodes[k, FLOATS] = outstanding[period], floats[period]
        while call < len(call_times) and call_times[call] < t - _SAME:
            call += 1
        while put < len(put_times) and put_times[put] < t - _SAME:
            put += 1
        may_call = call < len(call_times) and call_times[call] < t + _SAME
        may_put = put < len(put_times) and put_times[put] < t + _SAME
        nodes[k, CALL] = calls[call] if may_call else math.inf
        nodes[k, PUT] = puts[put] if may_put else -math.inf
    return count
