"""A book of issuers as a job: the workers, the cache, a bad issuer and crashes."""

import json
import random

import bondbridge
from engine.spec.issuer import IssuerRequest
from engine.spec.parsing import parse
from tests.servers import ROOT, Server, until
from workers.store.records import JobRequest

PATH = "/v1/portfolio"
EXAMPLE = json.loads((ROOT / "examples/issuer.json").read_text())
TERMS = {name: EXAMPLE[name] for name in ("valuation_date", "rates", "risk", "scenarios")}
HEAVY = {"covenant": {"type": "parisian", "window": 0.25}}


def issuer(number, **fields):
    equity = {"value": 600 + number, "volatility": 0.65}
    return {"debt": EXAMPLE["debt"], "market": EXAMPLE["market"] | {"equity": equity}} | fields


def book_of(*issuers):
    """Two positions an issuer, far apart."""
    named = [fields | {"id": f"firm {number}"} for number, fields in enumerate(issuers)]
    positions = [held | {"issuer": one["id"]} for held in EXAMPLE["positions"] for one in named]
    return TERMS | {"issuers": named, "positions": positions}


def alone(fields):
    """The request to /v1/issuer for one of those."""
    return TERMS | fields | {"positions": EXAMPLE["positions"]}


def id_of(fields):
    return JobRequest.of(parse(IssuerRequest, alone(fields))).id


def in_process(book):
    return bondbridge.portfolio(book).model_dump(mode="json")


def test_light_issuers_share_slices_and_a_bad_issuer_or_row_fails_alone(server):
    book = book_of(*map(issuer, range(230)), issuer(0, debt={"face": -1}))
    matured = {"type": "bond", "maturity_date": "2020-01-15", "coupon_rate": 0.05}
    book["positions"] += [
        {"issuer": "firm 3", "notional": 1, "instrument": matured},
        book["positions"][0] | {"issuer": "unknown"},
    ]
    random.Random(0).shuffle(book["positions"])
    jobs = server.metric("bondbridge_jobs_total")
    result = server.solve(book, PATH)
    assert server.metric("bondbridge_jobs_total") == jobs + 1
    assert (result["totals"]["priced"], result["totals"]["failed"]) == (460, 4)
    assert result == in_process(book)


def test_a_heavy_issuer_is_fitted_once_for_every_book_and_client(server):
    first, second = issuer(1, **HEAVY), issuer(2, **HEAVY)
    book = book_of(first, issuer(3))
    assert server.solve(book, PATH) == in_process(book)
    answer = server.http.post("/v1/issuer", json=alone(first)).json()
    assert (answer["id"], answer["cached"]) == (id_of(first), True)

    positions = server.solve(book_of(second, first), PATH)["positions"]
    assert positions[1]["value"] == answer["result"]["positions"][0]["value"]
    queued = [line["job_id"] for line in server.events("job_queued")]
    assert (queued.count(id_of(first)), queued.count(id_of(second))) == (1, 1)


def test_a_book_shows_progress_and_outlives_its_workers(folder):
    book, seen = book_of(*map(issuer, range(400)), issuer(4, **HEAVY)), [0]

    def progress():
        seen.append(server.job(job_id)["progress"])
        return seen[-1]

    with Server(folder, workers=2) as server:
        job_id = server.submit(book, PATH)
        assert until(progress) < 0.9
        for worker in server.workers:
            worker.kill()
        until(lambda: progress() == 1)
        assert seen == sorted(seen)
        assert server.result(job_id) == in_process(book)
