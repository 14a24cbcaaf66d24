"""Keys and limits, all set by variables, on a server with no workers of its own."""

import json
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import (
    CLOSED_FORM,
    EXAMPLE,
    Server,
    Workers,
    endless,
    environment,
    short_folder,
    simulation,
    until,
)

KEYS = ("first-secret", "second-secret", "third-secret")
FIRST, SECOND, THIRD = ({"Authorization": f"Bearer {key}"} for key in KEYS)
VARIABLES = {
    "BONDBRIDGE_API_KEYS": ", ".join(KEYS),
    "BONDBRIDGE_MAX_BODY_BYTES": "2000",
    "BONDBRIDGE_MAX_NESTING": "4",
    "BONDBRIDGE_MAX_LIST_LENGTH": "5",
    "BONDBRIDGE_MAX_MATURITY": "30",
    "BONDBRIDGE_MAX_WORK": "0.5",
    "BONDBRIDGE_MAX_QUEUE": "3",
    "BONDBRIDGE_RESULT_TTL": "2",
    "BONDBRIDGE_LOG_LEVEL": "debug",
    "BONDBRIDGE_MAX_QUEUES": "misspelt",
}
OCCUPATION = {"type": "occupation", "window": 0.25}
PRECISE = {"type": "analytic", "tolerance": 1e-8}
FREE = ["process.value"]
FIT, CDS = {"free": FREE}, {"maturity": 5, "spread_bp": 90}
ISSUER = {
    "valuation_date": "2026-12-21",
    "rates": CLOSED_FORM["rates"],
    "debt": {"face": 80},
    "process": CLOSED_FORM["process"],
}


def holding(maturity):
    return {"notional": 1, "instrument": {"type": "bond", "maturity": maturity}}


@pytest.fixture(scope="module")
def guarded():
    with (
        short_folder() as folder,
        Server(folder, workers=0, env=environment(**VARIABLES)) as server,
    ):
        server.http.headers.update(FIRST)
        yield server
        assert "secret" not in server.log


@pytest.mark.parametrize(
    "offered", ["", "Bearer", "Bearer first-secre", "Basic first-secret", "first-secret"]
)
def test_v1_needs_a_key(guarded, offered):
    for verb, path in (("POST", "/v1/price"), ("GET", "/v1/jobs/1"), ("POST", "/v1/portfolio")):
        response = guarded.http.request(verb, path, headers={"Authorization": offered})
        assert (response.status_code, response.json()["status"]) == (401, 401)
        assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("path", ["/healthz", "/metrics", "/openapi.json", "/docs", "/"])
def test_the_rest_needs_none(guarded, path):
    assert guarded.http.get(path, headers={"Authorization": ""}).status_code == 200


def test_a_job_is_cancelled_only_when_no_key_wants_it(guarded):
    body = simulation()
    job_id = guarded.submit(body, headers=FIRST)
    assert guarded.submit(body, headers=SECOND) == job_id
    statuses = [
        guarded.http.delete(f"/v1/jobs/{job_id}", headers=key).json()["status"]
        for key in (THIRD, FIRST, FIRST, SECOND)
    ]
    assert statuses == ["queued", "queued", "queued", "cancelled"]


def test_the_data_folder_is_private_and_holds_no_key(guarded):
    for path in (guarded.data_dir, guarded.data_dir / "valkey.sock"):
        assert not stat.S_IMODE(path.stat().st_mode) & 0o077
    guarded.http.delete(f"/v1/jobs/{guarded.submit(simulation())}")
    stored = b"".join(path.read_bytes() for path in guarded.data_dir.rglob("*.aof"))
    assert b"parisian" in stored
    assert b"secret" not in stored


@pytest.mark.parametrize(
    ("path", "body", "limit"),
    [
        ("price", CLOSED_FORM | {"bond": [[[[1]]]]}, "max_nesting"),
        ("price", CLOSED_FORM | {"bond": {"face": 80, "maturity": 31}}, "max_maturity"),
        ("term-structure", CLOSED_FORM | {"maturities": [1, 31]}, "max_maturity"),
        ("term-structure", CLOSED_FORM | {"maturities": [1, 2, 3, 4, 5, 6]}, "max_list_length"),
        (
            "calibrate",
            CLOSED_FORM | FIT | {"targets": {"cds": [CDS | {"maturity": 31}]}},
            "max_maturity",
        ),
        ("issuer", ISSUER | {"positions": [holding(31)]}, "max_maturity"),
        ("issuer", ISSUER | {"market": {"cds": [{"tenor": "31Y", "upfront": 0}]}}, "max_maturity"),
        ("issuer", ISSUER | {"positions": [holding(5)] * 6}, "max_list_length"),
        (
            "issuer",
            ISSUER | {"covenant": OCCUPATION, "risk": True},
            "max_work",
        ),
        (
            "sensitivities",
            CLOSED_FORM | {"covenant": OCCUPATION, "method": {"type": "analytic"}},
            "max_work",
        ),
        ("price", EXAMPLE | {"covenant": OCCUPATION, "method": PRECISE}, "max_work"),
        ("price", endless(), "max_work"),
        ("sensitivities", endless(), "max_work"),
    ],
)
def test_a_request_past_a_limit_is_told_which(guarded, path, body, limit):
    response = guarded.http.post(f"/v1/{path}", json=body)
    assert response.status_code == 422, response.text
    assert limit in response.json()["errors"][0]["message"]


def test_a_large_body_is_refused_with_or_without_its_length(guarded):
    body = json.dumps(CLOSED_FORM).encode().ljust(2000)
    assert guarded.http.post("/v1/price", content=body).status_code == 200
    for content in (body + b" ", iter([body, b" "]), body * 5000):
        response = guarded.http.post("/v1/price", content=content)
        assert response.status_code == 413
        assert "max_body_bytes" in response.json()["detail"]


def test_a_burst_fills_the_queue_and_no_more(guarded):
    def post(body):
        return guarded.http.post("/v1/price", json=body)

    with ThreadPoolExecutor(12) as clients:
        responses = list(clients.map(post, [simulation() for _ in range(12)]))
    responses.sort(key=lambda response: response.status_code)
    assert [response.status_code for response in responses] == [202] * 3 + [429] * 9
    assert "max_queue" in responses[-1].json()["detail"]
    assert int(responses[-1].headers["retry-after"]) > 0
    assert post(json.loads(responses[0].request.content)).status_code == 202
    assert post(CLOSED_FORM).status_code == 200
    for response in responses[:3]:
        guarded.http.delete(response.headers["location"])


def test_a_tolerance_out_of_reach_gives_what_was_reached_and_the_result_expires(guarded, folder):
    body = EXAMPLE | {"method": {"type": "uniform_sampling", "tolerance": 1e-7}}
    with Workers(folder, f"unix://{guarded.data_dir}/valkey.sock", result_ttl=2):
        job_id = guarded.submit(body)
        result = guarded.result(job_id)
    assert [warning["code"] for warning in result["warnings"]] == ["tolerance_not_reached"]
    assert 1e-7 < result["std_error"]["price_per_100"] < 0.1
    until(lambda: guarded.http.get(f"/v1/jobs/{job_id}").status_code == 404)
    guarded.http.delete(f"/v1/jobs/{guarded.submit(body)}")


def test_a_misspelt_variable_draws_a_warning(guarded):
    assert [line["meant"] for line in guarded.events("unknown_variable")] == [
        "BONDBRIDGE_MAX_QUEUE"
    ]
