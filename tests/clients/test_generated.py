"""examples/clients, run on clients generated from the OpenAPI document, with keys on."""

import json
import re
import shutil
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from app.http.api import openapi_document
from tests.programs import run
from tests.servers import ROOT, Server, environment

DOCUMENT = "../../openapi/openapi.json"  # from examples/clients
PATHS = json.loads(openapi_document())["paths"]
KEY = "a-key-for-generated-clients"
CLOSED_FORM = {
    "process": {"type": "firm_value", "value": 100, "volatility": 0.25},
    "rates": {"type": "flat", "rate": 0.05},
    "bond": {"face": 80, "maturity": 5},
    "covenant": {"type": "at_maturity"},
    "recovery": {"of_firm_value": 0.6},
}
SIMULATION = CLOSED_FORM | {
    "covenant": {"type": "parisian", "window": 0.25},
    "method": {"type": "uniform_sampling", "paths": 100_000},
}
BOND = {"type": "bond", "maturity_date": "2028-06-15", "coupon_rate": 0.07}
ISSUER = {
    "valuation_date": "2026-12-21",
    "rates": {"type": "curve", "tenors": [1, 5], "zero_rates": [0.035, 0.04]},
    "debt": {"face": 3500},
    "market": {
        "equity": {"value": 600, "volatility": 0.65},
        "cds": [{"tenor": "5Y", "quoted_spread_bp": 780, "coupon_bp": 500}],
    },
    "positions": [{"notional": 1_000_000, "instrument": BOND}],
    "risk": True,
}
CALLABLE = BOND | {"call_schedule": [{"date": "2027-12-15", "price_per_100": 101}]}
BOOK = {
    "valuation_date": "2026-12-21",
    "rates": {"type": "flat", "rate": 0.04},
    "positions": [
        {"notional": 1e6, "issuer": "Corvane", "clean_price_per_100": 98.5, "instrument": CALLABLE}
    ],
    "loss": {"confidences": [0.99], "default_probability_factor": 0.2, "paths": 20_000},
}
# `javax.annotation.Generated`, from Debian's libgeronimo-annotation-1.3-spec-java.
ANNOTATIONS = Path("/usr/share/java/geronimo-annotation-1.3-spec.jar")


@pytest.fixture
def examples(tmp_path):
    """A copy of examples/clients, placed as in the project, to generate and build in."""
    (tmp_path / "openapi").mkdir()
    (tmp_path / "openapi/openapi.json").write_text(openapi_document(), encoding="utf-8")
    ignored = shutil.ignore_patterns("node_modules", "generated")
    return shutil.copytree(ROOT / "examples/clients", tmp_path / "examples/clients", ignore=ignored)


@pytest.fixture
def answers(server, tmp_path):
    """The answers to the document's examples, in files named `Schema.number.json`."""
    saved = []
    for path, operations in PATHS.items():
        if post := operations.get("post"):
            schema = post["responses"]["200"]["content"]["application/json"]["schema"]["$ref"]
            examples = post["requestBody"]["content"]["application/json"].get("examples", {})
            for example in examples.values():
                response = server.http.post(path, json=example["value"], params={"wait": 60})
                saved.append(tmp_path / f"{schema.split('/')[-1]}.{len(saved)}.json")
                saved[-1].write_bytes(response.raise_for_status().content)
    return saved


def check_example(command, examples, folder):
    """The example must poll its job, and print the very prices that plain HTTP gets."""
    # A server of its own holds no result, so the simulation cannot be answered from the cache.
    with Server(folder, env=environment(BONDBRIDGE_API_KEYS=KEY)) as server:
        server.http.headers["Authorization"] = f"Bearer {KEY}"
        server.await_output("kernels_loaded")
        env = environment(examples / "generated", BONDBRIDGE_URL=server.url, BONDBRIDGE_API_KEY=KEY)
        lines = [line.split() for line in run(*command, cwd=examples, env=env).splitlines()]
        job = server.http.post("/v1/price", json=SIMULATION).json()
        exact = server.solve(CLOSED_FORM)
        (position,) = server.solve(ISSUER, "/v1/issuer")["positions"]
        valued = server.solve(BOOK, "/v1/portfolio")
    first, last, issuer, book = (line for line in lines if line[0] != "polling")
    polls = lines[1 : lines.index(last)]
    oas, (tail,) = valued["positions"][0]["instrument"]["oas_bp"], valued["loss"]["measures"]
    assert (book[0], *map(float, book[1:])) == ("book", oas, tail["expected_shortfall"])
    figures = [
        position["value"],
        position["instrument"]["clean_price_per_100"],
        position["risk"]["cs01"],
    ]
    assert (issuer[0], [float(figure) for figure in issuer[1:]]) == ("issuer", figures)
    assert (first[0], float(first[1])) == ("analytic", exact["price"])
    assert polls
    assert all(poll == ["polling", job["id"]] for poll in polls)
    assert job["cached"]
    assert (last[0], float(last[1])) == ("uniform_sampling", job["result"]["price"])


def test_python(examples, folder):
    (examples / "config.json").write_text('{"post_hooks": []}')  # they only format the code
    generate = [sys.executable, "-m", "openapi_python_client", "generate", "--fail-on-warning"]
    options = ["--path", DOCUMENT, "--output-path", "generated", "--config", "config.json"]
    run(*generate, *options, cwd=examples)

    package = examples / "generated/bondbridge_client"
    paths = PATHS.values()
    operations = {operation["operationId"] for path in paths for operation in path.values()}
    assert {module.stem for module in package.glob("api/*/[a-z]*.py")} == operations
    invented = [model.stem for model in package.glob("models/*.py") if re.search(r"\d", model.stem)]
    assert not invented, "name these types in app/http/generators.py"
    check_example([sys.executable, "price.py"], examples, folder)


@pytest.mark.system
def test_typescript(examples, folder):
    run("npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", cwd=examples)
    run("npm", "run", "generate", cwd=examples)
    run("npm", "run", "build", cwd=examples)
    check_example(["node", "generated/price.js"], examples, folder)


@pytest.mark.system
@pytest.mark.skipif(not ANNOTATIONS.exists(), reason=f"needs {ANNOTATIONS}")
def test_java(examples, folder, answers):
    """The generator's own jar holds the Jackson that its client needs, so Maven is not called."""
    generator = files("openapi_generator_cli") / "openapi-generator.jar"
    options = ["-i", DOCUMENT, "-g", "java", "-c", "java.json", "-o", "generated"]
    run("java", "-jar", generator, "generate", *options, cwd=examples)
    sources = [*examples.glob("generated/src/main/**/*.java"), ROOT / "tests/clients/Echo.java"]
    classpath = ["-cp", f"classes:{generator}:{ANNOTATIONS}"]
    run("javac", *classpath, "-proc:none", "-d", "classes", "Price.java", *sources, cwd=examples)
    check_example(["java", *classpath, "Price"], examples, folder)

    echoed = run("java", *classpath, "Echo", *answers, cwd=examples).splitlines()
    assert list(map(filled, echoed)) == [filled(a.read_text()) for a in answers]


def filled(text):
    """The fields that hold something: Java writes an absent one as null, or as empty."""
    empty = (None, [], {})
    return json.loads(text, object_hook=lambda o: {k: o[k] for k in o if o[k] not in empty})
