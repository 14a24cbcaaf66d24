"""What an estimate refuses and warns of, and how many firms are cut into blocks."""

import json

import numpy as np
import pytest

from engine.planning import plan
from engine.spec.estimation import EstimateRequest
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from tests.estimation.firms import estimate, simulated

BODY = simulated(np.random.default_rng(0), 60)
EQUITY = BODY["equity"]
DATES = np.busday_offset("2026-01-05", np.arange(60)).astype(str).tolist()


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"equity": EQUITY[:2]}, "equity", "too few observations: 2"),
        ({"equity": []}, "equity", "too few observations: 0"),
        ({"equity": [5] * 60}, "equity", "constant from equity.0 to equity.59"),
        ({"equity": [*EQUITY[:59], 0]}, "equity.59", "positive"),
        ({"debt": [100] * 59}, "debt", "each of the 60"),
        ({"debt": None}, "debt", "required"),
        ({"rate": 4}, "rate", "percentage"),
        ({"dates": [*DATES[:9], *DATES[8:59]]}, "dates.9", "repeated: equity.9 (2026-01-15)"),
        ({"dates": DATES[::-1]}, "dates.1", "oldest first"),
        ({"dates": DATES, "observations_per_year": 12}, "observations_per_year", "not both"),
        ({"window": 61}, "equity", "the window needs 61"),
        ({"firms": [BODY]}, "firms", "not both"),
    ],
)
def test_a_bad_history_is_named(fields, field, words):
    with pytest.raises(RequestError) as caught:
        estimate(BODY | fields)
    assert caught.value.errors[0].field == field
    assert words in caught.value.errors[0].message


@pytest.mark.parametrize(
    ("equity", "code", "words"),
    [
        (EQUITY[:20], "few_observations", "only 20"),
        ([*EQUITY[:40], *(e / 2 for e in EQUITY[40:])], "possible_split", "equity.40"),
        ([*EQUITY[:40], *(e * 10 for e in EQUITY[40:])], "possible_split", "equity.40"),
        ([*EQUITY[:59], EQUITY[59] / 500], "large_jump", "equity.59"),
        ([*EQUITY[:20], *[EQUITY[20]] * 15, *EQUITY[20:]], "stale_price", "equity.20 to equity.35"),
        ([e / 1e6 for e in EQUITY], "unlike_units", "one unit"),
    ],
)
def test_a_doubtful_history_is_named(equity, code, words):
    (warning,) = estimate(BODY, equity=equity).warnings
    assert warning.code == code
    assert words in warning.message


def test_times_that_count_days_are_named():
    assert [w.code for w in estimate(BODY, times=[*range(60)]).warnings] == ["times_not_in_years"]


def test_dates_count_actual_days():
    dated = estimate(BODY, dates=DATES)
    times = (np.array(DATES, "datetime64[D]") - np.datetime64(DATES[0])).astype(float) / 365
    assert dated.volatility == estimate(BODY, times=times.tolist()).volatility
    assert ([str(day) for day in dated.dates], dated.warnings) == (DATES, ())


def test_a_window_in_which_nothing_moves_has_no_estimate():
    result = estimate(BODY, equity=[*EQUITY, *[EQUITY[-1]] * 8], window=8)
    assert [point.volatility is None for point in result.rolling[-3:]] == [False, True, True]
    assert [warning.code for warning in result.warnings] == ["window_without_estimate"]


def test_each_firm_fails_alone_and_takes_what_it_lacks_from_the_request():
    firms = [
        {"id": "sound", "equity": EQUITY},
        {"id": "negative", "equity": [-1, *EQUITY[1:]]},
        {"id": "constant", "equity": [5] * 60},
        {"id": 7, "equity": EQUITY, "debt": 80, "observations_per_year": 52},
    ]
    request = parse(EstimateRequest, {"firms": firms, "debt": 100, "rate": 0.02, "dates": DATES})
    result = estimate(json.loads(json.dumps(request.canonical())))  # as a worker gets it
    assert [firm.id for firm in result.firms] == ["sound", "negative", "constant", "7"]
    assert [firm.error.errors[0].field for firm in result.firms[1:3]] == ["equity.0", "equity"]
    assert (result.estimated, result.failed) == (2, 2)
    assert result.firms[0].estimate.volatility == estimate(BODY, dates=DATES).volatility
    assert result.firms[3].estimate.value == estimate(BODY, debt=80, observations_per_year=52).value
    assert result.firms[0].estimate.values == ()


def test_blocks_stand_alone_and_survive_json():
    rng = np.random.default_rng(1)
    firms = [simulated(rng, 6000), {"equity": [1.0]}, simulated(rng, 300)]
    work = plan(parse(EstimateRequest, {"firms": firms, "window": 252}))
    state = work.start()
    blocks = [work.block(index, state) for index in reversed(range(work.remaining(state)))]
    for block in reversed(blocks):
        state = work.merge(state, json.loads(json.dumps(block, allow_nan=False)))
    long, short, last = work.result(state).firms
    assert len(blocks) > 1
    assert [round(point.time * 252) for point in long.estimate.rolling] == [*range(251, 6000)]
    assert short.error is not None
    assert last.estimate.rolling == estimate(firms[2], window=252).rolling


def test_too_much_work_is_refused_before_any_is_done():
    body = simulated(np.random.default_rng(2), 25_000) | {"window": 10_000}
    with pytest.raises(RequestError, match="max_work"):
        plan(parse(EstimateRequest, body), max_work=1)
    with pytest.raises(RequestError, match="window_step"):
        estimate({"firms": [{"equity": body["equity"]}] * 25, "window": 5})
