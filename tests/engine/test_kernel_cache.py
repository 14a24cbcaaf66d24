"""A kernel is never loaded from the cache once anything compiled into it has changed."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from engine.numerics.compiler import entry_point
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


PLAIN = """
from typing import NamedTuple
class Pair(NamedTuple):
    first: float
    second: float
def gap(pair): return pair.first - 1.0 * pair.second
def unused(): return 1
"""


def test_the_key_follows_plain_functions_and_tuples_and_nothing_else(copy):
    (copy / "engine/caller.py").write_text(
        "from engine import plain\n"
        "from engine.numerics.compiler import entry_point, inlined\n"
        "@entry_point\n"
        "def gap(pair): return _gap(pair)\n"
        "_gap = inlined(plain.gap)\n"
    )

    def gap_and_hits(source):
        (copy / "engine/plain.py").write_text(source)
        return run(
            copy,
            "from engine.caller import gap, plain; "
            "print(gap(plain.Pair(first=5.0, second=2.0)), len(gap.stats.cache_hits))",
        )

    assert gap_and_hits(PLAIN) == "3.0 0\n"
    assert gap_and_hits(PLAIN.replace("return 1", "return 2")) == "3.0 1\n"
    assert gap_and_hits(PLAIN.replace("1.0 *", "2.0 *")) == "1.0 0\n"
    reordered = PLAIN.replace("first: float\n    second", "second: float\n    first")
    assert gap_and_hits(reordered) == "3.0 0\n"


def test_only_kernels_unused_for_a_month_are_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("BONDBRIDGE_KERNEL_DIR", str(tmp_path))
    ages = {"kernels-0123456789ab": 31, "kernels-ba9876543210": 29, "kernels-of-a-user": 31}
    for name, days in ages.items():
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
    assert entry_point(lambda: 1)() == 1
    assert [(tmp_path / name).exists() for name in ages] == [False, True, True]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: bytes(len(content)),
        lambda content: content[:999] + bytes([content[999] ^ 1]) + content[1000:],
    ],
    ids=["empty", "cut", "zeros", "one bit"],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(tmp_path, monkeypatch, damage):
    def value_and_hits():
        compiled = entry_point(lambda x: x + 1)
        return compiled(1), len(compiled.stats.cache_hits)

    monkeypatch.setenv("BONDBRIDGE_KERNEL_DIR", str(tmp_path))
    assert [value_and_hits(), value_and_hits()] == [(2, 0), (2, 1)]
    for file in tmp_path.glob("*/*"):
        file.write_bytes(damage(file.read_bytes()))
    assert [value_and_hits(), value_and_hits()] == [(2, 0), (2, 1)]


def test_a_kernel_runs_where_nothing_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BONDBRIDGE_KERNEL_DIR", str(tmp_path / "file/kernels"))
    assert entry_point(lambda: 1)() == 1


@pytest.mark.parametrize("library", ["numba", "numpy", "scipy", "QuantLib"])
def test_the_fingerprint_follows_each_numerical_library(copy, library):
    upgraded = (
        "import importlib.metadata as m; real = m.version; "
        f"m.version = lambda name: real(name) + '1' * (name == {library!r}); "
    )
    assert run(copy, upgraded + SHOW_FINGERPRINT) != run(copy, SHOW_FINGERPRINT)


def test_the_fingerprint_follows_pythons_version(copy):
    other = "import importlib.metadata, sys; sys.implementation.cache_tag = 'cpython-399'; "
    assert run(copy, other + SHOW_FINGERPRINT) != run(copy, SHOW_FINGERPRINT)


SHOW_SOLUTIONS = """
import json
from engine.planning import solve
from engine.structural.solver.spells import _sweep
from engine.spec.requests import PriceRequest
for face in range(70, 90):
    body = json.loads({example!r}) | {{"bond": {{"face": face, "maturity": 5}}}}
    print(solve(PriceRequest.model_validate(body)).default_probability)
print(len(_sweep.stats.cache_hits))
"""


def test_a_kernel_gives_the_same_bits_whether_compiled_or_loaded(copy):
    code = SHOW_SOLUTIONS.format(example=(ROOT / "examples/parisian.json").read_text())
    (*compiled, first_hits), (*loaded, second_hits) = (run(copy, code).split() for _ in range(2))
    assert (first_hits, second_hits) == ("0", "1")
    assert compiled == loaded
