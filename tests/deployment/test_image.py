"""The Dockerfile's steps in a clean virtual environment, and Compose's commands run from it."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.deployment.files import INSTRUCTIONS, SECRETS, SERVICES
from tests.programs import free_port, run
from tests.servers import COLD_START, ROOT, Process, until
from workers.runtime.embedded import valkey_program

pytestmark = pytest.mark.system

SIMULATED = json.loads((ROOT / "examples/simulation.json").read_text())


class Image:
    """The Dockerfile, carried out under `root` by the current user."""

    def __init__(self, root):
        self._root, self.folder = root, root
        outside = {k: v for k, v in os.environ.items() if not re.match("PYTHON|BONDBRIDGE_", k)}
        python = Path(sys.base_prefix, "bin")
        self.env = outside | {"PATH": f"{python}{os.pathsep}{os.defpath}"}
        for instruction, argument in INSTRUCTIONS:
            self._carry_out(instruction, self.rooted(argument))

    def rooted(self, text):
        return re.sub(r"/(opt|var/lib)/bondbridge", rf"{self._root}\g<0>", text)

    def _carry_out(self, instruction, argument):
        if instruction == "ENV":
            pairs = argument.replace("$PATH", self.env["PATH"]).split()
            self.env |= dict(pair.split("=") for pair in pairs)
        elif instruction == "WORKDIR":
            self.folder = Path(argument)
            self.folder.mkdir(parents=True)
        elif instruction == "COPY" and not argument.startswith("--from"):
            *sources, target = (word for word in argument.split() if not word.startswith("--"))
            for source in sources:
                assert f"!{source}" in (ROOT / ".dockerignore").read_text().split()
                copy = shutil.copytree if (ROOT / source).is_dir() else shutil.copy
                copy(ROOT / source, self.folder / target)
        elif instruction == "RUN" and not argument.startswith("useradd"):
            run("sh", "-c", argument, cwd=self.folder, env=self.env)

    def ship(self):
        """Drop the build stage, and cut file times to whole seconds as a layer's archive does."""
        shutil.rmtree(self.rooted("/opt/bondbridge/source"))
        for path in self._root.rglob("*"):
            seconds = int(path.lstat().st_mtime)
            os.utime(path, (seconds, seconds), follow_symlinks=False)

    def kernels(self):
        files = Path(self.env["BONDBRIDGE_KERNEL_DIR"]).glob("kernels-*/*")
        return {path: path.stat().st_mtime for path in files}


def interpolated(text):
    """Compose's `${NAME:?message}` and `${NAME:-default}`."""
    return re.sub(r"\$\{(\w+):(?:-(.*?)|\?.*?)\}", lambda m: m[2] or SECRETS[m[1]], text)


def test_the_image_installs_and_serves_as_compose_runs_it(tmp_path, folder):
    image = Image(tmp_path)
    image.ship()
    compiled = image.kernels()
    assert compiled
    port, redis_port = free_port(), free_port()

    def env_of(name):
        given = {
            variable: interpolated(value).replace("@redis:6379", f"@127.0.0.1:{redis_port}")
            for variable, value in SERVICES[name]["environment"].items()
        }
        return image.env | given | {"BONDBRIDGE_HOST": "127.0.0.1", "BONDBRIDGE_PORT": str(port)}

    def start(name):
        command = [*json.loads(dict(INSTRUCTIONS)["ENTRYPOINT"]), *SERVICES[name]["command"]]
        return Process(folder, command, env_of(name))

    def is_healthy(name):
        check = SERVICES[name].get("healthcheck")
        command = (
            [image.rooted(word) for word in check["test"][1:]]
            if check
            else ["sh", "-c", dict(INSTRUCTIONS)["HEALTHCHECK"].partition("CMD")[2]]
        )
        return subprocess.run(command, env=env_of(name), capture_output=True).returncode == 0

    flags = [*map(interpolated, SERVICES["redis"]["command"][1:]), "--locale-collate", "C"]
    address = ["--bind", "127.0.0.1", "--port", str(redis_port)]
    with contextlib.ExitStack() as stack:
        stack.enter_context(Process(folder, [valkey_program(), *flags, *address]))
        assert not is_healthy("api")
        api = stack.enter_context(start("api"))
        until(lambda: is_healthy("api"), COLD_START)
        assert not is_healthy("worker")
        worker = stack.enter_context(start("worker"))
        until(lambda: is_healthy("worker"), COLD_START)

        url = f"http://127.0.0.1:{port}"
        http = stack.enter_context(httpx.Client(base_url=url, timeout=70, trust_env=False))
        assert http.post("/v1/price", json=SIMULATED).status_code == 401
        http.headers["Authorization"] = f"Bearer {SECRETS['BONDBRIDGE_API_KEYS']}"
        job = http.post("/v1/price?wait=60", json=SIMULATED).json()
        assert job["result"]["method"] == "uniform_sampling"
        assert job["result"]["price"] == pytest.approx(48.105, abs=0.05)
        for link in re.findall(r'(?:src|href)="([^"#]+)"', http.get("/").text):
            assert http.get(link).status_code == 200

        assert image.kernels() == compiled, "a container compiled what the image should hold"
        assert not any(secret in api.log + worker.log for secret in SECRETS.values())
        assert (worker.stop(), api.stop()) == (0, 0)
