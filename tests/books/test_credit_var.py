"""A book's credit VaR, from its positions to its issuers and groups, here and on the workers."""

import json
import math

import pytest

from tests.books.reading import refusal, valued
from tests.books.test_issuer_jobs import in_process
from tests.books.test_results import CASH, TERMS, bond, random_book, result_of
from tests.servers import Server, until

PATH = "/v1/portfolio"


def with_loss(book, **loss):
    return book | {"loss": {"default_probability_factor": 0.5} | loss}


def test_the_issuers_and_each_columns_groups_share_the_whole_loss():
    book = with_loss(random_book(1, 250), tolerance=0.05)
    book["issuers"].append({"id": "I7", "default_probability": 2})
    assert refusal(json.dumps(book)).startswith("issuers.1.default_probability: must be at most 1")
    book["issuers"][1] = {"id": "I7", "debt": {"face": -1}}
    result = result_of(book)
    loss = result["loss"]
    whole = [loss["expected_loss"], *(one["expected_shortfall"] for one in loss["measures"])]
    columns = [
        [group for group in result["groups"] if group["by"] == by] for by in book["group_by"]
    ]
    for parts in ([issuer for issuer in result["issuers"] if issuer["priced"]], *columns):
        shares = [
            [p["loss"]["expected_loss"], *p["loss"]["shortfall_contributions"]] for p in parts
        ]
        assert [*map(math.fsum, zip(*shares, strict=True))] == pytest.approx(whole, 1e-9)
    by_issuer = {issuer["id"]: issuer for issuer in result["issuers"]}
    assert by_issuer["I7"]["error"]["detail"].startswith("debt.face: must be positive")
    for group in columns[-1]:
        if share := by_issuer[group["name"]]["loss"]:
            assert group["loss"]["expected_loss"] == pytest.approx(share["expected_loss"], 1e-9)
    failed = [index for index, position in enumerate(result["positions"]) if position["error"]]
    assert [one["index"] for one in loss["missing"]] == failed
    assert "exposure" not in json.dumps(result["positions"])


def test_the_probability_is_the_issuers_own_or_the_curves_to_the_horizon():
    """A flat intensity λ gives 1 − exp(−λ h), and a bond at 100 that recovers 40 loses 60."""
    background = {"background": {"tenors": [1], "intensities": [0.02]}}
    issuers = [{"id": "A"} | background, {"id": "B", "default_probability": 0.07} | background]
    book = TERMS | {
        "issuers": issuers,
        "positions": [bond("A", price=100), bond("B", 200, 100), CASH],
    }
    result = result_of(with_loss(book, horizon=2.5, mode="default", paths=10_000))
    of_curve = 0.5 * -math.expm1(-0.02 * 2.5)
    found = [issuer["loss"]["default_probability"] for issuer in result["issuers"]]
    assert found == [pytest.approx(of_curve, 1e-9), 0.07, None]
    assert result["loss"]["expected_loss"] == pytest.approx(60 * of_curve + 120 * 0.07, 1e-9)
    assert result["issuers"][0]["default_probability_1y"] == pytest.approx(-math.expm1(-0.02))
    refused = refusal(json.dumps(book | {"loss": {}}))
    assert refused.startswith("loss.default_probability_factor: is needed, as A has no")
    issuers[0]["default_probability"] = 0.01
    assert valued(json.dumps(book | {"loss": {"paths": 10_000}})).loss.expected_default_loss > 0


def test_the_loss_changes_no_other_figure():
    book = random_book(2, 30)
    plain, simulated = result_of(book), result_of(with_loss(book, paths=10_000))
    for name in ("positions", "totals", "summary"):
        assert simulated[name] == plain[name]
    assert plain["loss"] is plain["groups"][0]["loss"] is plain["issuers"][0]["loss"] is None


def test_two_workers_give_the_bits_of_this_process(server):
    book = with_loss(random_book(3), tolerance=0.002)
    paths = server.metric("bondbridge_paths_total")
    result = server.solve(book, PATH)
    assert result == in_process(book)
    assert server.metric("bondbridge_paths_total") == paths + result["loss"]["paths"]


@pytest.mark.system
def test_a_simulation_shows_progress_and_outlives_its_workers(folder):
    book, seen = with_loss(random_book(4), paths=20_000_000), [0]

    def past(share):
        seen.append(server.job(job_id)["progress"])
        return seen[-1] > share

    with Server(folder, workers=2, worker_timeout=2) as server:
        job_id = server.submit(book, PATH)
        until(lambda: past(0.55), 300)
        assert seen[-1] < 1
        for worker in server.workers:
            worker.kill()
        until(lambda: past(0.9999), 600)
        assert seen == sorted(seen)
        assert server.result(job_id) == in_process(book)
