"""The Python client generated from the released document, on every route of today's server."""

import importlib
import io
import json
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from tests.programs import run
from tests.servers import EXAMPLE, endless

DOCUMENT = Path(__file__).with_name("openapi.json")
RELEASED = json.loads(DOCUMENT.read_bytes())
OPERATIONS = {o["operationId"]: o for path in RELEASED["paths"].values() for o in path.values()}
BODIES = {
    name: operation["requestBody"]["content"]["application/json"]
    for name, operation in OPERATIONS.items()
    if "requestBody" in operation
}
# The released schemas, but for their ban on added fields.
TOLERANT = json.loads(
    DOCUMENT.read_bytes(),
    object_hook=lambda o: {k: v for k, v in o.items() if (k, v) != ("additionalProperties", False)},
)


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    (folder / "config.json").write_text('{"post_hooks": [], "package_name_override": "released"}')
    options = ["--path", DOCUMENT, "--output-path", "generated", "--config", "config.json"]
    run(sys.executable, "-m", "openapi_python_client", "generate", *options, cwd=folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "generated")
        importlib.import_module("released.models")
        yield importlib.import_module("released")


@pytest.fixture
def call(package, server):
    """Call an operation by its id, hold the answer to the released schema, and give it parsed."""

    def call(name, *arguments, **options):
        operation = OPERATIONS[name]
        module = importlib.import_module(f"released.api.{operation['tags'][0]}.{name}")
        if isinstance(options.get("body"), dict):
            model = getattr(package.models, BODIES[name]["schema"]["$ref"].split("/")[-1])
            options["body"] = model.from_dict(options["body"])
        response = module.sync_detailed(*arguments, client=client, **options)
        media_type = response.headers["content-type"].split(";")[0]
        content = operation["responses"][str(response.status_code.value)]["content"][media_type]
        if "json" in media_type:
            schema = content["schema"] | {"components": TOLERANT["components"]}
            jsonschema_rs.Draft202012Validator(schema).validate(json.loads(response.content))
        return response.parsed

    options = {"timeout": 70, "httpx_args": {"trust_env": False}}
    with package.Client(server.url, raise_on_unexpected_status=True, **options) as client:
        yield call


@pytest.mark.parametrize("name", BODIES)
def test_every_released_example_is_answered_in_the_released_types(call, package, name):
    for example in BODIES[name]["examples"].values():
        answer = call(name, body=example["value"])
        if isinstance(answer, package.models.Job):
            job = call("get_job", answer.id, wait=60) if answer.id else answer
            assert job.status == package.models.JobStatus.FINISHED
            answer = job.result
        assert type(answer).__name__.endswith("Result")


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("price_bond", {}),
        ("price_cds", {"swap": {"maturity": 3, "spread_bp": 100}}),
        ("price_term_structure", {"maturities": [1, 2]}),
        ("compute_sensitivities", {}),
    ],
)
def test_what_the_release_simulated_has_an_id_and_every_field_filled(call, name, fields):
    body = EXAMPLE | fields | {"method": {"type": "auto", "tolerance": 0.1}}
    job = call("get_job", call(name, body=body).id, wait=60)
    again = call(name, body=body)
    assert (again.id, again.cached, again.result) == (job.id, True, job.result)
    for result in getattr(job.result, "points", [job.result]):
        filled = result.to_dict() | {
            f"error of {k}": v for k, v in result.std_error.to_dict().items()
        }
        assert {field for field, value in filled.items() if value is None} <= {"default_boundary"}


def test_a_book_goes_in_and_comes_out_as_a_table(call, package):
    table = Path(__file__).with_name("book.csv").read_bytes()
    job = call("price_portfolio", body=package.types.File(io.BytesIO(table)), wait=60)
    assert job.result.totals.priced == len(table.splitlines()) - 1
    assert len(call("get_portfolio_csv", job.id).splitlines()) == len(table.splitlines())


def test_cancelling_and_problems(call, package):
    job = call("price_bond", body=endless())
    assert call("cancel_job", job.id).status == package.models.JobStatus.CANCELLED
    assert call("get_job", "0" * 32).status == 404
    problem = call("price_bond", body=EXAMPLE | {"rates": {"type": "flat", "rate": 5}})
    assert (problem.status, problem.errors[0].field) == (422, "rates.rate")


def test_the_probes_and_metrics(call):
    assert call("check_health").status == "alive"
    assert call("check_readiness").workers > 0
    assert "bondbridge_requests_total" in call("get_metrics")
