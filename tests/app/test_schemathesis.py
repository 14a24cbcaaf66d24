"""Seeded Schemathesis on the served OpenAPI document: no 5xx, nothing off the schema, no NaN."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import schemathesis

from tests.servers import Server, environment, until

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "only_finite_numbers",
)


@schemathesis.check
def only_finite_numbers(ctx, response, case):
    def refuse(constant):
        raise AssertionError(f"the answer holds {constant}")

    if "json" in response.headers["content-type"][0]:
        json.loads(response.content, parse_constant=refuse)


@pytest.mark.parametrize(
    ("phases", "examples"),
    [
        ("examples,fuzzing", 25),
        pytest.param("examples,coverage,fuzzing,stateful", 200, marks=pytest.mark.system),
    ],
)
def test_no_request_gets_an_answer_outside_the_contract(folder, phases, examples):
    # Left on, it takes each "is required" of a 422 for a rule of the schema, and tries less.
    (folder / "schemathesis.toml").write_text("[phases.fuzzing.error-feedback]\nenabled = false\n")
    with Server(folder, max_work=0.2) as server:
        server.await_output("kernels_loaded")
        command = [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"),
            *(f"--url={server.url}", f"--checks={','.join(CHECKS)}", f"--phases={phases}"),
            *("--seed=1", f"--max-examples={examples}", "--generation-database=none"),
            *("--suppress-health-check=all", "--no-shrink", "--request-timeout=120"),
        ]
        env = environment(SCHEMATHESIS_HOOKS="tests.app.test_schemathesis", NO_PROXY="127.0.0.1")
        run = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=env)
        assert run.returncode == 0, run.stdout + run.stderr
        until(lambda: not server.metric("bondbridge_queue_depth"), 300)
        assert server.metric("bondbridge_jobs_total", outcome="finished")
        assert not (errors := server.events("engine_error")), errors[0]["traceback"]
        assert not server.events("process_ended")
