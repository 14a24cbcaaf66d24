"""Installed outside the checkout, from a wheel and from a git URL, the service prices the example.

Each case fills a new virtual environment from the package index. The git URL gives the last commit.
"""

import json
import subprocess
import sys
import venv

import pytest

from tests.programs import run
from tests.servers import ROOT, Server, environment

pytestmark = pytest.mark.system


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_service_prices_the_example(tmp_path, source):
    venv.create(tmp_path / "venv", with_pip=True)
    pip, program = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/bondbridge"
    env, example = environment(), ROOT / "examples/simulation.json"
    del env["PYTHONPATH"]
    subprocess.run([pip, "install", "--quiet", source(tmp_path)], env=env, check=True)

    with Server(tmp_path, program=[program], env=env) as server:
        served = server.solve(json.loads(example.read_text()))
        for page in ("/", "/docs", "/openapi.json", "/readyz"):
            assert server.http.get(page).status_code == 200
    command = [program, "price", example]
    printed = json.loads(subprocess.check_output(command, cwd=tmp_path, env=env))
    assert served["price"] == printed["price"] == pytest.approx(48.1, abs=0.1)

    script = tmp_path / "script.py"
    script.write_text(
        "import json, sys\n"
        "import bondbridge\n"
        "price: float = bondbridge.price(json.load(open(sys.argv[1]))).price\n"
        "print(price)\n"
    )
    python = tmp_path / "venv/bin/python"
    assert float(run(python, script, example, cwd=tmp_path, env=env)) == printed["price"]
    typing = ["-m", "mypy", "--strict", "--python-executable", python, script]
    assert "Success" in run(sys.executable, *typing, cwd=tmp_path, env=env)
