"""`bondbridge price`, and what `serve` and `worker` refuse to start with."""

import json
import os
import pty
import socket
import subprocess
import termios

import pytest
from click.testing import CliRunner

from app.cli import main
from tests.servers import CLOSED_FORM, PROGRAM, ROOT, bits, environment, in_process, simulation

EXAMPLES = {
    "parisian.json": '"kind": "price"',
    "simulation.json": '"method": "uniform_sampling"',
    "dated-bond.json": '"kind": "price"',
    "term-structure.json": '"kind": "term_structure"',
    "cds.json": '"kind": "cds"',
    "calibrate.json": '"kind": "calibration"',
    "sensitivities.json": '"kind": "sensitivities"',
    "issuer.json": '"kind": "issuer"',
    "callable.json": '"option_value_per_100": -',
    "covenant.json": '"classes"',
    "cds-quote.json": '"cash_amount"',
    "match-moments.json": '"jump_share"',
    "systematic-jumps.json": '"mean_jump_return"',
    "solvency-ratio.json": '"log_drift"',
    "history.csv": '"kind": "estimate"',
    "book.csv": "id,notional,value,",
    "holdings.csv": "id,issuer,notional,value,",
    "fund.csv": "scenario: recession,",
}
SIDE_FILES = {"fund.csv": {"--curve": "treasury.csv", "--scenarios": "scenarios.csv"}}
MAIN_FILES = {path.name for path in ROOT.glob("examples/*.[cj]*")} - {
    name for files in SIDE_FILES.values() for name in files.values()
}


@pytest.mark.parametrize("name", sorted(MAIN_FILES))
def test_each_example_is_answered_as_what_it_is(name):
    sides = [
        f"{flag}={ROOT / 'examples' / file}" for flag, file in SIDE_FILES.get(name, {}).items()
    ]
    run = CliRunner().invoke(main, ["price", "--strict", str(ROOT / "examples" / name), *sides])
    assert run.exit_code == 0, run.stderr
    assert EXAMPLES[name] in run.stdout
    assert name.endswith(".csv") or run.stderr == ""


@pytest.mark.parametrize("kind", ["sensitivities", "price"])
def test_the_kind_may_be_named(kind):
    body = (ROOT / "examples/sensitivities.json").read_text()
    run = CliRunner().invoke(main, ["price", "--kind", kind, "-"], body)
    assert json.loads(run.stdout)["kind"] == kind


def test_a_books_options_serve_an_issuer_and_are_refused_elsewhere():
    issuer = json.loads((ROOT / "examples/issuer.json").read_text())
    body = json.dumps({name: issuer[name] for name in issuer.keys() - {"risk", "scenarios"}})
    options = ["price", "-", "--risk", "--equity-change=-0.3", "--equity-change=0.1"]
    totals = json.loads(CliRunner().invoke(main, options, body).stdout)["totals"]
    assert totals["risk"]["dv01"] < 0
    assert [scenario["name"] for scenario in totals["scenarios"]] == ["equity -30%", "equity +10%"]
    refused = CliRunner().invoke(main, options, json.dumps(CLOSED_FORM))
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "--risk" in refused.stderr


def test_the_variables_that_kubernetes_injects_are_no_settings(monkeypatch):
    started = []
    monkeypatch.setattr("app.cli.serve.serve", started.append)
    monkeypatch.setattr("app.cli.commands.configure_logs", lambda level: None)
    injected = {"BONDBRIDGE_PORT": "tcp://127.0.0.1:80", "BONDBRIDGE_SERVICE_PORT": "80"}
    for variables in (injected, {"BONDBRIDGE_PORT": "8123"}):
        assert CliRunner().invoke(main, ["serve"], env=variables).exit_code == 0
    assert [settings.port for settings in started] == [8000, 8123]


def test_a_refusal_names_the_field_and_prints_no_result():
    body = json.dumps(CLOSED_FORM)
    run = CliRunner().invoke(main, ["price", "-"], body, env={"BONDBRIDGE_MAX_MATURITY": "4"})
    assert (run.exit_code, run.stdout) == (1, "")
    assert "bond.maturity" in run.stderr


def test_a_terminal_gets_a_progress_bar_and_the_output_stays_json():
    body, (screen, terminal) = simulation(paths=500_000), pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    run = subprocess.run(
        [*PROGRAM, "price", "-"],
        input=json.dumps(body).encode(),
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=environment(),
        check=True,
    )
    os.set_blocking(screen, False)
    shown = os.read(screen, 4096)
    for descriptor in (screen, terminal):
        os.close(descriptor)
    assert b"%|" in shown
    assert bits(json.loads(run.stdout)) == in_process(body)


def refusal(*arguments):
    run = subprocess.run(
        [*PROGRAM, *arguments], capture_output=True, text=True, env=environment(), timeout=60
    )
    assert run.returncode
    assert "Traceback" not in run.stderr
    return run.stderr


@pytest.fixture
def taken_port():
    """A port that is in use, so that a start which ought to be refused cannot listen anyway."""
    with socket.create_server(("127.0.0.1", 0)) as taken:
        yield f"--port={taken.getsockname()[1]}"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--host=0.0.0.0"], "--allow-unauthenticated"),
        (["--workers=-1"], "--workers"),
        (["--redis-url=no-scheme"], "redis://"),
        ([], "cannot listen"),
    ],
)
def test_bad_settings_stop_the_start(taken_port, options, words):
    assert words in refusal("serve", taken_port, *options)


def test_a_folder_in_use_stops_the_start(server):
    assert "another server" in refusal("serve", "--port=0", f"--data-dir={server.data_dir}")


def test_workers_need_a_redis():
    assert "--redis-url" in refusal("worker")
