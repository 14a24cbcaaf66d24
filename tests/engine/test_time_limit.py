"""Work is held to `max_work` by processor time, whatever was estimated."""

import time

import pytest

from engine.numerics.compiler import entry_point
from engine.planning import plan
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest
from engine.structural.simulation.blocks import MIN_BLOCKS
from engine.time_limit import allowed_seconds, cpu_seconds
from engine.work import within_limit
from tests.servers import EXAMPLE

MAX_WORK = 0.5
PAST = allowed_seconds(MAX_WORK) + 0.01


def after(blocks, **method):
    request = parse(PriceRequest, EXAMPLE | {"method": {"type": "uniform_sampling"} | method})
    work = plan(request, max_work=MAX_WORK)
    state = work.start()
    for index in range(blocks):
        state = work.merge(state, work.block(index, state))
    assert work.remaining(state)
    return work, state


def test_a_simulation_for_a_tolerance_ends_with_what_it_has_and_says_so():
    work, state = after(MIN_BLOCKS, tolerance=0.0002)
    assert within_limit(work, state, MAX_WORK, MAX_WORK) is state
    last = within_limit(work, state, PAST, MAX_WORK)
    assert work.remaining(last) == 0
    result = work.result(last)
    assert [warning.code for warning in result.warnings] == ["tolerance_not_reached"]
    assert result.std_error.price_per_100 > 0.0002


@pytest.mark.parametrize("method", [{"paths": 10**5}, {"tolerance": 0.01}])
def test_one_that_has_too_few_paths_is_refused(method):
    with pytest.raises(RequestError, match=r"max_work, is 0\.5 s"):
        within_limit(*after(1, **method), PAST, MAX_WORK)


def test_compiling_is_off_the_clock(tmp_path, monkeypatch):
    monkeypatch.setenv("BONDBRIDGE_KERNEL_DIR", str(tmp_path))
    entry_point(lambda x: x)(1)  # numba's own imports
    counted, real = cpu_seconds(), time.thread_time()
    assert entry_point(lambda x: x**2.5 + x % 3)(4.0) == 33
    assert cpu_seconds() - counted < (time.thread_time() - real) / 2
