"""The Python client generated from each release's document, on every route of today's server."""

import importlib
import io
import json
import sys

import jsonschema_rs
import pytest

from tests.programs import run
from tests.released.releases import HERE, RELEASES, recorded
from tests.servers import EXAMPLE, endless

OPERATIONS = {
    release: {
        operation["operationId"]: operation
        for path in recorded(release, "openapi")["paths"].values()
        for operation in path.values()
    }
    for release in RELEASES
}


def json_body(operation):
    return operation["requestBody"]["content"]["application/json"]


def tolerant_components(release):
    """The released schemas, but for their ban on added fields."""
    ban = ("additionalProperties", False)
    text = json.dumps(recorded(release, "openapi")["components"])
    return json.loads(text, object_hook=lambda o: {k: v for k, v in o.items() if (k, v) != ban})


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def package(tmp_path_factory, release):
    folder, name = tmp_path_factory.mktemp("released"), f"released_{release}"
    (folder / "config.json").write_text(
        json.dumps({"post_hooks": [], "package_name_override": name})
    )
    document = HERE / release / "openapi.json"
    options = ["--path", document, "--output-path", "generated", "--config", "config.json"]
    run(sys.executable, "-m", "openapi_python_client", "generate", *options, cwd=folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder / "generated")
        importlib.import_module(f"{name}.models")
        yield importlib.import_module(name)


@pytest.fixture
def call(package, release, server):
    """Call an operation by its id, hold the answer to the released schema, and give it parsed."""
    components = tolerant_components(release)

    def call(name, *arguments, **options):
        operation = OPERATIONS[release][name]
        module = importlib.import_module(f"{package.__name__}.api.{operation['tags'][0]}.{name}")
        if isinstance(options.get("body"), dict):
            model = getattr(package.models, json_body(operation)["schema"]["$ref"].split("/")[-1])
            options["body"] = model.from_dict(options["body"])
        response = module.sync_detailed(*arguments, client=client, **options)
        media_type = response.headers["content-type"].split(";")[0]
        content = operation["responses"][str(response.status_code.value)]["content"][media_type]
        if "json" in media_type:
            schema = content["schema"] | {"components": components}
            jsonschema_rs.Draft202012Validator(schema).validate(json.loads(response.content))
        return response.parsed

    options = {"timeout": 70, "httpx_args": {"trust_env": False}}
    with package.Client(server.url, raise_on_unexpected_status=True, **options) as client:
        yield call


@pytest.mark.parametrize(
    "name", [n for n, o in OPERATIONS[RELEASES[-1]].items() if "requestBody" in o]
)
def test_every_released_example_is_answered_in_the_released_types(call, package, release, name):
    if name not in OPERATIONS[release]:
        pytest.skip("a later release added the route")
    for example in json_body(OPERATIONS[release][name])["examples"].values():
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
    table = (HERE / "book.csv").read_bytes()
    job = call("price_portfolio", body=package.types.File(io.BytesIO(table)), wait=60)
    assert job.result.totals.priced == len(table.splitlines()) - 1
    assert len(call("get_portfolio_csv", job.id).splitlines()) == len(table.splitlines())


def test_a_book_of_issuers_goes_in_as_a_table(call, package, release):
    if release == "a8757ad":
        pytest.skip("a later release added issuers")
    table = package.types.File(io.BytesIO((HERE / "holdings.csv").read_bytes()))
    job = call("price_portfolio", body=table, risk=True, equity_change=[-0.3], wait=60)
    assert (job.result.totals.priced, len(job.result.issuers)) == (12, 4)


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
