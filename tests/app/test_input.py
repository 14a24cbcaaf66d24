"""Bodies and calls as real clients send them, well and badly."""

import json
import socket

import pytest

from tests.servers import CLOSED_FORM, EXAMPLE, bits, in_process, simulation

TEXT = json.dumps(EXAMPLE)
NO_FORMULA = json.dumps(
    EXAMPLE
    | {"covenant": {"type": "edokko_occupation", "fraction": 0.1}, "method": {"type": "analytic"}}
)


def assert_refused(response, field, words):
    assert response.status_code == 422, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem.keys() == {"type", "title", "status", "detail", "errors"}
    assert words in {error["field"]: error["message"] for error in problem["errors"]}[field]


@pytest.mark.parametrize(
    ("good", "bad", "field", "words"),
    [
        ('"maturity"', '"maturty"', "bond.maturty", "did you mean maturity"),
        ('"face": 80, ', "", "bond.face", "required"),
        ('"face": 80', '"face": NaN', "bond.face", "finite"),
        ('"face": 80', '"face": -Infinity', "bond.face", "finite"),
        ('"face": 80', '"face": 1e999', "bond.face", "finite"),
        ('"face": 80', '"face": ' + "9" * 5000, "bond.face", "finite"),
        ('"face": 80', '"face": true', "bond.face", "number"),
        ('"face": 80', '"face": "80"', "bond.face", "number"),
        ('"face": 80', '"face": 80, "face": 70', "bond.face", "twice"),
        ('"face": 80', '"face": 80, "coupon_rate": 5', "bond.coupon_rate", "percentage"),
        ('"face": 80', '"face": 80, "\\ud800": 1', "bond", "Unicode"),
        ('"rate": 0.05', '"rate": 5', "rates.rate", "percentage"),
        ("0.2693", "26.93", "process.volatility", "percentage"),
        ("2.797", "1", "process.jumps.up_rate", "greater than 1"),
        ('"type": "flat", ', "", "rates.type", "required"),
        ('"parisian"', '"parisien"', "covenant.type", "parisian"),
        ('"maturity": 5', '"maturity": 1e6', "bond.maturity", "max_maturity"),
        ('"flat", "rate": 0.05', '"curve", "tenors": [1], "zero_rates": [null]',
         "rates.zero_rates.0", "number"),
        (TEXT, NO_FORMULA, "method.type", "uniform_sampling"),
        (TEXT, "", "body", "empty"),
        (TEXT, TEXT[:-1], "body", "line 1"),
        (TEXT, "[]", "body", "object"),
        (TEXT, "[" * 100_000, "body", "max_nesting"),
    ],
    ids=lambda value: value[:24],
)  # fmt: skip
def test_bad_input_is_refused_by_field(server, good, bad, field, words):
    assert_refused(server.http.post("/v1/price", content=TEXT.replace(good, bad)), field, words)


@pytest.mark.parametrize("wait", ["61", "-1", "nan", "soon"])
def test_a_bad_wait_is_refused(server, wait):
    assert_refused(server.http.post(f"/v1/price?wait={wait}", json=simulation()), "wait", "must")
    assert_refused(server.http.get(f"/v1/jobs/{'0' * 32}?wait={wait}"), "wait", "must")


@pytest.mark.parametrize(
    ("query", "field", "words"),
    [
        ("portfolio?rate=5", "rate", "percentage"),
        ("portfolio?decimals=comma", "decimals", "did you mean decimal"),
        ("portfolio?equity_change=0&equity_change=-30", "equity_change.1", "must be at least -1"),
        ("estimate?window=long", "window", "must be a whole number"),
        ("estimate?wait=61", "wait", "60"),
    ],
)
def test_a_bad_option_is_refused_in_the_words_of_a_bad_field(server, query, field, words):
    assert_refused(server.http.post(f"/v1/{query}", content=b"a,b"), field, words)


@pytest.mark.parametrize(
    ("content_type", "encoding"),
    [
        (None, "utf-8"),
        ("application/x-www-form-urlencoded", "utf-8"),
        ("text/plain", "utf-8-sig"),
        ("application/json", "utf-16"),
    ],
)
def test_a_body_is_json_whatever_it_is_called(server, content_type, encoding):
    headers = {"Content-Type": content_type} if content_type else {}
    body = json.dumps(CLOSED_FORM).encode(encoding)
    for content in (body, iter([body[:50], body[50:]])):
        job = server.http.post("/v1/price", content=content, headers=headers).json()
        assert bits(job["result"]) == in_process(CLOSED_FORM)


@pytest.mark.parametrize(("path", "status"), [("/v1/price", 405), ("/v1/prices", 404)])
def test_a_wrong_address_is_a_problem_too(server, path, status):
    response = server.http.get(path)
    assert (response.status_code, response.json()["status"]) == (status, status)
    assert response.headers["content-type"] == "application/problem+json"


def test_an_offer_of_http2_does_not_lose_the_body(server):
    """The headers that Java's HttpClient sends by default."""
    offer = {
        "Connection": "Upgrade, HTTP2-Settings",
        "Upgrade": "h2c",
        "HTTP2-Settings": "AAEAAEAA",
    }
    body = json.dumps(CLOSED_FORM).encode()
    for content in (body, iter([body[:50], body[50:]]), body):
        job = server.http.post("/v1/price", content=content, headers=offer).json()
        assert bits(job["result"]) == in_process(CLOSED_FORM)


def test_what_is_not_http_gets_a_problem(server):
    address = server.http.base_url
    with socket.create_connection((address.host, address.port), timeout=30) as connection:
        connection.sendall(b"hello\r\n\r\n")
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 400")
    assert json.loads(body)["status"] == 400
