"""A book's credit VaR from the request to the result, in this process and on the workers."""

import copy
import json
import re
import shlex

import pytest
from click.testing import CliRunner

import bondbridge
from app.cli import main
from tests.cases import ROOT
from tests.rows import assert_row, each_row, rows_of

PATH = "/v1/portfolio"
BOOK = next(row for row in rows_of("losses.json") if row["id"] == "fat-tails")["request"]
BOND = {"type": "bond", "maturity": 5, "coupon_rate": 0.05}


def book(**loss):
    return copy.deepcopy(BOOK) | {"loss": {"default_probability_factor": 0.5} | loss}


def in_process(body):
    return bondbridge.portfolio(body).model_dump(mode="json")


def losses(result):
    return [
        result["loss"],
        *(part["loss"] for part in result["issuers"] + result.get("groups", [])),
    ]


@each_row("losses.json")
def test_row(row):
    result = in_process(row["request"])
    assert_row(row, result)
    last = result["loss"]["measures"][-1]
    assert last["std_error"]["expected_shortfall"] <= 0.001 * last["expected_shortfall"]


@pytest.mark.parametrize("recovery_std", [0, 0.25])
def test_a_bond_with_its_own_protection_contributes_nearly_nothing(recovery_std):
    """What is left is the pair's value less par: under 0.5% of the face."""

    def contribution(*instruments):
        body = book(mode="default", recovery_std=recovery_std)
        body["issuers"].append({"id": "H", "background": {"tenors": [1], "intensities": [0.02]}})
        body["positions"] += [
            {"issuer": "H", "notional": 1e7, "instrument": i} for i in instruments
        ]
        result = in_process(body)
        assert not result["loss"]["missing"]
        return result["issuers"][-1]["loss"]["shortfall_contributions"][-1]

    swap = {"type": "cds", "maturity": 5}
    assert contribution(BOND) > 5e6
    assert abs(contribution(BOND, swap)) < 5e4


def test_one_names_quantile_is_its_scenario_at_that_score():
    """Φ⁻¹(0.99) = 2.3263, and exp(0.6 × 2.3263) = 4.0382."""
    body = book(confidences=[0.99], tolerance=0.001)
    body |= {
        "positions": BOOK["positions"][7:8],
        "scenarios": [{"name": "s", "spread_factor": 4.0382}],
    }
    body["issuers"][7]["default_probability"] = 0.001
    result = in_process(body)
    change = result["totals"]["scenarios"][0]["change"]
    assert result["loss"]["measures"][0]["value_at_risk"] == pytest.approx(-change, rel=0.004)


def test_failed_positions_are_named_as_missing():
    body = book(paths=2000)
    whole = in_process(body)["loss"]
    matured = {"type": "bond", "maturity_date": "2020-01-15", "coupon_rate": 0.05}
    body["issuers"].append({"id": "Unfit", "debt": {"face": -1}})
    body["positions"] += [
        {"id": "old", "issuer": "I0", "notional": 1e6, "instrument": matured},
        {"issuer": "Unfit", "notional": 1e6, "instrument": BOND},
    ]
    result = in_process(body)
    assert result["loss"]["missing"] == [
        {"index": 12, "id": "old", "issuer": "I0"},
        {"index": 13, "id": None, "issuer": "Unfit"},
    ]
    assert result["loss"]["warnings"][0]["code"] == "missing_from_loss"
    assert result["loss"]["measures"] == whole["measures"]
    assert result["issuers"][-1]["loss"] is None


def test_what_cannot_be_simulated_is_refused_before_any_job(server):
    def refusal(body):
        response = server.http.post(PATH, json=body)
        assert response.status_code == 422, response.text
        (error,) = response.json()["errors"]
        return f"{error['field']}: {error['message']}"

    queued = len(server.events("job_queued"))
    message = refusal(BOOK | {"loss": {}})
    assert message.startswith("loss.default_probability_factor: ")
    assert "risk-neutral, and gives an investment-grade fund 1% a year" in message
    assert refusal(book(correlation=0.5, sector_correlation=0.4)).startswith("loss.sector_corr")
    assert refusal(book(paths=100, confidences=[0.999])).startswith("loss.paths: ")
    body = book()
    body["issuers"][3]["default_probability"] = 1.5
    assert refusal(body).startswith("issuers.3.default_probability: ")
    assert len(server.events("job_queued")) == queued


def by_command(body, folder):
    (folder / "book.json").write_text(json.dumps(body))
    arguments = ["price", str(folder / "book.json"), "--output", str(folder / "result.json")]
    run = CliRunner().invoke(main, arguments)
    assert run.exit_code == 0, run.output
    return json.loads((folder / "result.json").read_text())


@pytest.mark.system
def test_the_manuals_table_is_what_its_command_gives(folder, monkeypatch):
    page = (ROOT / "docs/credit-var.md").read_text()
    command = re.search(r"(?s)```bash\nbondbridge (.*?) --output", page)[1].replace("\\\n", "")
    rows = re.findall(r"(?m)^\| (?:none|`(--.*)`) \| (.*) \|$", page)
    assert len(rows) == 10
    monkeypatch.chdir(ROOT)
    for change, shown in rows:
        arguments = f"{command} {change} --tolerance 0.001 --output {folder}/result.json"
        assert CliRunner().invoke(main, shlex.split(arguments)).exit_code == 0
        loss = json.loads((folder / "result.json").read_text())["loss"]
        names = "value_at_risk", "expected_shortfall"
        figures = [loss["expected_loss"], *(m[name] for m in loss["measures"] for name in names)]
        expected = [1e6 * float(figure) for figure in shown.split("|")]
        assert figures == pytest.approx(expected, rel=0.01, abs=6000), change


def test_the_workers_give_the_commands_bits(server, folder):
    body = book(tolerance=0.0007) | {"group_by": ["sector"]}
    assert losses(server.solve(body, PATH)) == losses(by_command(body, folder))
