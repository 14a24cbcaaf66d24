"""No request waits for numba: its cost says whether it runs a kernel, and warming loads each."""

import importlib
import json
import pkgutil
import subprocess
import sys

import engine
from app.http.contract import examples_of
from engine.planning import REQUESTS, cost_of, plan, warm_up, warm_up_planning
from engine.spec.base import Spec
from engine.spec.parsing import parse
from tests.cases import CASES
from tests.servers import CLOSED_FORM, EXAMPLE, ROOT, environment

AUTO = {"method": {"type": "auto"}}


def plans():
    """The work of every reference case, and of every other kind of request and method."""
    simulated = {"method": {"type": "uniform_sampling", "paths": 1}}
    bodies = [case["request"] for case in CASES.values()]
    requests = [
        ("price", body if body["covenant"]["type"] == "endogenous" else body | simulated)
        for body in bodies
        if "swap" not in body
    ]
    requests += [
        ("price", EXAMPLE | {"method": {"type": "chang_lee", "paths": 1}}),
        ("price", EXAMPLE | {"method": {"type": "short_step", "paths": 1}}),
        ("cds", EXAMPLE | simulated | {"swap": {"maturity": 3}}),
        ("term_structure", EXAMPLE | simulated | {"maturities": [1, 2]}),
        ("sensitivities", EXAMPLE | simulated),
    ]
    fit = {"free": ["process.value"], "targets": {"cds": [{"maturity": 5, "spread_bp": 90}]}}
    requests.append(("calibration", EXAMPLE | simulated | fit))
    return [plan(parse(REQUESTS[kind], body)) for kind, body in requests]


def deterministic():
    """Every reference case as `auto` would take it, and every other kind of request."""
    requests = [
        ("cds" if "swap" in c["request"] else "price", c["request"] | AUTO) for c in CASES.values()
    ]
    issuer = json.loads((ROOT / "examples/issuer.json").read_text())
    dates = EXAMPLE["covenant"] | {"tests_per_year": 4}
    history = {"equity": [30 + day % 7 for day in range(100)], "debt": 70, "rate": 0.03}
    requests += [
        ("price", EXAMPLE | {"covenant": dates}),
        ("price", EXAMPLE | {"covenant": {"type": "occupation", "window": 0.25}}),
        ("cds", EXAMPLE | {"swap": {"maturity": 3}}),
        ("term_structure", EXAMPLE | {"maturities": [1, 2]}),
        ("sensitivities", EXAMPLE),
        ("sensitivities", CLOSED_FORM),
        ("issuer", issuer),
        (
            "issuer",
            issuer
            | {"covenant": {"type": "parisian", "window": 0.1, "tests_per_year": 4}, "risk": False},
        ),
        ("estimate", history),
        ("estimate", history | {"estimator": "maximum_likelihood", "window": 60}),
    ]
    requests += [("issuer", example["value"]) for example in examples_of("price_issuer").values()]
    return [parse(REQUESTS[kind], body) for kind, body in requests]


def entry_points():
    """The compiled functions of the engine's modules that this process has imported."""
    from numba.core.dispatcher import Dispatcher

    modules = [module for name, module in sys.modules.items() if name.startswith("engine.")]
    return {item for m in modules for item in vars(m).values() if isinstance(item, Dispatcher)}


def kernels():
    """How many compiled versions of them it holds."""
    return sum(len(kernel.signatures) for kernel in entry_points())


def test_in_a_fresh_process():
    subprocess.run([sys.executable, __file__], env=environment(), check=True)


if __name__ == "__main__":
    planned = plans()
    needing = [r for r in deterministic() if (cost := cost_of(r)) and cost.kernels]
    for request in deterministic():
        if request not in needing:
            plan(request)
    assert kernels() == 0, "what the API does before its kernels are loaded ran one"
    warm_up_planning()
    loaded = kernels()
    for request in needing:
        plan(request)
    assert kernels() == loaded > 0, "a call needed a kernel that the API does not load"
    warm_up()
    loaded = kernels()
    for work in planned:
        if not isinstance(work, Spec):
            work.block(0, work.start())
    assert kernels() == loaded > 0, "a request needed a kernel that warm_up does not load"
    for module in pkgutil.walk_packages(engine.__path__, "engine."):
        importlib.import_module(module.name)
    unloaded = [kernel.__qualname__ for kernel in entry_points() if not kernel.signatures]
    assert not unloaded, f"warm_up loads no version of {unloaded}"
