"""No request waits for numba: the API runs no kernel, and a warm worker has loaded every one."""

import subprocess
import sys

from engine.planning import REQUESTS, plan, warm_up
from engine.spec.base import Spec
from engine.spec.parsing import parse
from tests.cases import CASES
from tests.servers import EXAMPLE, environment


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


def kernels():
    """How many compiled versions of the engine's functions this process holds."""
    from numba.core.dispatcher import Dispatcher

    modules = [module for name, module in sys.modules.items() if name.startswith("engine.")]
    found = {item for m in modules for item in vars(m).values() if isinstance(item, Dispatcher)}
    return sum(len(kernel.signatures) for kernel in found)


def test_in_a_fresh_process():
    subprocess.run([sys.executable, __file__], env=environment(), check=True)


if __name__ == "__main__":
    planned = plans()
    assert kernels() == 0, "planning, which the API does, ran a kernel"
    warm_up()
    loaded = kernels()
    for work in planned:
        if not isinstance(work, Spec):
            work.block(0, work.start())
    assert kernels() == loaded > 0, "a request needed a kernel that warm_up does not load"
