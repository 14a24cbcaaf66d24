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


@pytest.mark.parametrize(
    ("name", "options", "kind"),
    [
        ("parisian", [], "price"),
        ("dated-bond", [], "price"),
        ("term-structure", [], "term_structure"),
        ("cds", [], "cds"),
        ("calibrate", [], "calibration"),
        ("sensitivities", ["--kind", "sensitivities"], "sensitivities"),
    ],
)
def test_each_kind_of_request_is_priced(name, options, kind):
    run = CliRunner().invoke(main, ["price", *options, str(ROOT / f"examples/{name}.json")])
    assert (run.exit_code, run.stderr) == (0, "")
    assert json.loads(run.stdout)["kind"] == kind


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
