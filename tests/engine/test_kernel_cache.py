"""A kernel is never loaded from the cache once anything compiled into it has changed."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.cases import ROOT

SHOW_FINGERPRINT = "from engine.version import FINGERPRINT; print(FINGERPRINT)"


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "engine", tmp_path / "engine", ignore=shutil.ignore_patterns("*.pyc"))
    return tmp_path


def run(copy, code):
    environment = os.environ | {"BONDBRIDGE_KERNEL_DIR": str(copy / "kernels")}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(command, cwd=copy, env=environment, text=True)


def test_a_constant_from_the_spec_reaches_a_cached_kernel(copy):
    (copy / "engine/spec/probe.py").write_text("STEP = 1.0\n")
    (copy / "engine/callee.py").write_text(
        "from engine.numerics.compiler import kernel\n"
        "from engine.spec.probe import STEP\n"
        "@kernel\n"
        "def step(x): return x + STEP\n"
    )
    (copy / "engine/caller.py").write_text(
        "from engine.callee import step\n"
        "from engine.numerics.compiler import entry_point\n"
        "@entry_point\n"
        "def twice(x): return step(step(x))\n"
    )
    call = "from engine.caller import twice; print(twice(0.0), len(twice.stats.cache_hits))"
    assert run(copy, call) == "2.0 0\n"
    assert run(copy, call) == "2.0 1\n"
    (copy / "engine/spec/probe.py").write_text("STEP = 5.0\n")
    assert run(copy, call) == "10.0 0\n"


@pytest.mark.parametrize("library", ["numba", "numpy", "scipy", "QuantLib"])
def test_the_fingerprint_follows_each_numerical_library(copy, library):
    upgraded = (
        "import importlib.metadata as m; real = m.version; "
        f"m.version = lambda name: real(name) + '1' * (name == {library!r}); "
    )
    assert run(copy, upgraded + SHOW_FINGERPRINT) != run(copy, SHOW_FINGERPRINT)
