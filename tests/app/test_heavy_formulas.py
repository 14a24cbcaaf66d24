"""Heavy formulas answer in the call, from processes that hold up no light one.

A heavy formula is kept from ending by stopping its process, so no test here races against time.
"""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.app.calls import open_call
from tests.cases import price
from tests.servers import CLOSED_FORM, Server, is_running, short_folder, until
from workers.cores import available_cores

OCCUPATION = CLOSED_FORM | {"covenant": {"type": "occupation", "window": 0.25}}
PARISIAN = CLOSED_FORM | {"covenant": {"type": "parisian", "window": 0.25}}
HEAVY = OCCUPATION | {"maturities": list(range(1, 9))}
LONG = OCCUPATION | {"maturities": [n / 4 for n in range(1, 121)]}


@pytest.fixture(scope="module")
def api():
    with short_folder() as folder, Server(folder, workers=0) as server:
        yield server


def processes(server):
    (parent,) = server.titled("bondbridge api")
    return [child for child in parent.children() if is_running(child)]


def stopped(server, known=()):
    """A process that has just been started, and will do nothing more."""

    def started():
        fresh = (process for process in processes(server) if process not in known)
        return next((p for p in fresh if "formula" in p.cmdline()), None)

    process = until(started)
    process.suspend()
    return process


def test_long_formulas_hold_up_no_shorter_one_and_stop_when_their_clients_leave(api):
    with contextlib.ExitStack() as clients:
        held = []
        for number in range(6):
            clients.enter_context(open_call(api, "/v1/term-structure", LONG))
            if number < min(available_cores(), 4):
                held.append(stopped(api, held))
        assert [api.solve(body)["method"] for body in (CLOSED_FORM, PARISIAN)] == ["analytic"] * 2
        assert len(api.solve(CLOSED_FORM | {"maturities": [1, 2]}, "/v1/term-structure")["points"])
        assert api.solve(CLOSED_FORM, "/v1/sensitivities")["derivatives"]
        assert set(processes(api)) == set(held)
        assert all(process.nice() > psutil.Process().nice() for process in held)
        job = api.http.post("/v1/term-structure", json=HEAVY).json()
    until(lambda: not any(map(is_running, held)))
    until(lambda: api.metric("bondbridge_requests_total", status="400") == 6)
    until(lambda: len(processes(api)) == 1, what="only the idle process of the shorter one")

    assert (job["id"], job["status"]) == (None, "finished")
    expected = [point.price for point in price(HEAVY).points]
    assert [point["price"] for point in job["result"]["points"]] == expected


def test_a_refusal_comes_back_from_the_process(api):
    body = HEAVY | {"rates": {"type": "flat", "rate": -1}, "method": {"type": "analytic"}}
    body["process"] = body["process"] | {"volatility": 0.001}
    body["covenant"] = {"type": "edokko_occupation", "fraction": 0.1}
    body["maturities"] = list(range(50, 58))
    response = api.http.post("/v1/term-structure", json=body)
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "method.type")


def test_a_killed_process_gives_a_503_and_is_replaced(api):
    with ThreadPoolExecutor(1) as client:
        known = processes(api)
        call = client.submit(api.http.post, "/v1/term-structure", json=LONG)
        stopped(api, known).kill()
        assert call.result().status_code == 503
    for process in processes(api):
        process.kill()
    until(lambda: not api.titled("bondbridge api")[0].children())
    assert api.solve(HEAVY, "/v1/term-structure")["method"] == "analytic"


def test_the_processes_die_with_the_api(api):
    known = processes(api)
    with open_call(api, "/v1/term-structure", LONG):
        known.append(stopped(api, known))
        api.titled("bondbridge api")[0].kill()
        until(lambda: not any(map(is_running, known)))
    until(lambda: api.http.get("/healthz"))
