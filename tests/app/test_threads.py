"""Light work in a thread stops when its call is cancelled, or when it proves not to be light."""

import asyncio
import threading

import pytest

from app.http import calculator, computing
from app.threads import Threads, TooLongError
from engine import time_limit
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest
from engine.work import Cost
from tests.servers import CLOSED_FORM

REQUEST = parse(PriceRequest, CLOSED_FORM)


def spin(*_, started=None, **__):
    """It never ends by itself, and handles every ordinary error."""
    while True:
        try:
            if started:
                started.set()
        except Exception:
            continue


def test_a_cancelled_call_frees_its_thread():
    async def calls():
        threads, started = Threads("test", 1), threading.Event()
        endless = asyncio.create_task(threads.call(lambda: spin(started=started)))
        await asyncio.to_thread(started.wait)
        endless.cancel()
        return await threads.call(sum, [1, 2])

    assert asyncio.run(asyncio.wait_for(calls(), 120)) == 3


def test_only_processor_time_counts_against_a_call():
    async def calls():
        threads = Threads("test", 1)
        with pytest.raises(TooLongError):
            await threads.call(spin, seconds=0.05)
        return await threads.call(threading.Event().wait, 0.3, seconds=0.05)

    assert asyncio.run(asyncio.wait_for(calls(), 120)) is False


def test_a_solve_that_proves_long_is_left_to_the_workers(monkeypatch):
    monkeypatch.setattr(computing, "plan", spin)
    monkeypatch.setattr(calculator, "_THREAD_SECONDS", 0.05)
    computed = calculator.Calculator(900, 1).compute(REQUEST, Cost(0.001, kernels=True))
    assert asyncio.run(asyncio.wait_for(computed, 120)) is None


def test_a_formula_that_proves_long_is_finished_by_a_child_process(monkeypatch):
    monkeypatch.setattr(computing, "plan", spin)  # in this process only
    monkeypatch.setattr(calculator, "_THREAD_SECONDS", 0.05)

    async def compute():
        own = calculator.Calculator(900, 1)
        try:
            return await own.compute(REQUEST, Cost(0.001))
        finally:
            await own.close()

    assert b'"kind":"price"' in asyncio.run(asyncio.wait_for(compute(), 120)).json


def test_a_child_process_holds_a_formula_to_max_work(monkeypatch):
    monkeypatch.setattr(computing, "plan", spin)
    monkeypatch.setattr(time_limit, "_MARGIN_SECONDS", 0)
    with pytest.raises(RequestError, match=r"was stopped: the limit, max_work, is 0\.05 s"):
        computing.compute_within_limit(REQUEST, 0.05)
