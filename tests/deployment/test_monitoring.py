"""The alert rules and the dashboard, against the metrics that a busy service exports."""

import itertools
import json
import math
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from app.http.api import create_api
from app.http.contract import examples_of
from app.settings import Settings
from tests.deployment.files import (
    GRAFANA,
    PANELS,
    PROMETHEUS,
    QUERIES,
    RULES,
    SERVICES,
    instructions,
)
from tests.programs import free_port, installed, run
from tests.servers import CLOSED_FORM, ROOT, Process, simulation, until

ALERTS_TEST = ROOT / "tests/deployment/alerts_test.yml"


def use(server):
    """One of each: a closed form, a simulation, a cache hit, an issuer, credit VaR, a refusal."""
    request = simulation()
    for body in (CLOSED_FORM, request, request):
        server.solve(body)
    server.solve(json.loads((ROOT / "examples/issuer.json").read_text()), "/v1/issuer")
    book = examples_of("price_portfolio")["credit-var"]["value"]
    loss = book["loss"] | {"seed": request["method"]["seed"]}
    server.solve(book | {"loss": loss}, "/v1/portfolio")
    assert server.http.post("/v1/price", json={}).status_code == 422


def test_queries_name_only_metrics_and_labels_that_are_exported(server):
    use(server)
    assert server.metric("bondbridge_paths_total", method="credit_var") >= 20_000
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    exported = {sample.name: {*sample.labels} for family in families for sample in family.samples}
    exported["up"] = {"job"}  # Prometheus's own
    for query in (*QUERIES, *(rule["expr"] for rule in RULES)):
        selectors = re.findall(r"\b(bondbridge_\w+|up)\b(\{.*?\})?", query)
        assert selectors, query
        grouped = re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", query)))
        for name, matchers in selectors:
            assert name in exported, query
            assert {*grouped, *re.findall(r"(\w+)=", matchers)} <= exported[name], query


def test_a_new_service_exports_a_zero_for_every_selector_in_a_panel_or_a_rule(valkey):
    registry = create_api(Settings(redis_url=valkey.url)).state.service.metrics.registry
    samples = [sample for family in registry.collect() for sample in family.samples]

    def is_met(sample, label, operator, value):
        found = re.fullmatch(value if "~" in operator else re.escape(value), sample.labels[label])
        return bool(found) != operator.startswith("!")

    for query in (*QUERIES, *(rule["expr"] for rule in RULES)):
        for name, matchers in re.findall(r"\b(bondbridge_\w+)\b(\{.*?\})?", query):
            wanted = re.findall(r'(\w+)(=~|!=|=)"(.*?)"', matchers)
            values = [
                s.value for s in samples if s.name == name and all(is_met(s, *m) for m in wanted)
            ]
            assert values, query
            assert "redis" in name or not any(values), query


def test_grafana_calls_nobody():
    settings = SERVICES["grafana"]["environment"]
    off = ("REPORTING_ENABLED", "CHECK_FOR_UPDATES", "CHECK_FOR_PLUGIN_UPDATES")
    assert {settings[f"GF_ANALYTICS_{name}"] for name in off} == {"false"}
    assert settings["GF_PLUGINS_PREINSTALL_DISABLED"] == "true"


def test_traffic_latency_and_errors_are_shown_and_alerted_for_every_route(server):
    routes = [path for path in server.http.get("/openapi.json").json()["paths"] if "/v1" in path]
    assert {"/v1/issuer", "/v1/estimate", "/v1/parameters/cds-quote"} <= set(routes)
    by_route = [q for q in (*QUERIES, *(rule["expr"] for rule in RULES)) if "route)" in q]
    assert len(by_route) >= 5
    for query in by_route:
        for pattern in re.findall(r'route=~"(.*?)"', query):
            assert [route for route in routes if not re.fullmatch(pattern, route)] == []


def test_every_alert_is_seen_to_fire_in_the_rules_own_tests():
    tested = re.findall(r'alertname="(\w+)"', ALERTS_TEST.read_text())
    assert set(tested) == {rule["alert"] for rule in RULES}


def test_grafana_is_wired_to_prometheus_and_to_its_dashboard():
    def provisioned(path):
        return yaml.safe_load((GRAFANA / "provisioning" / path).read_bytes())

    (source,) = provisioned("datasources/prometheus.yml")["datasources"]
    (provider,) = provisioned("dashboards/bondbridge.yml")["providers"]
    assert {panel["datasource"]["uid"] for panel in PANELS} == {source["uid"]}
    assert httpx.URL(source["url"]).host in SERVICES
    copies = [text.split()[1:] for _, text in instructions(SERVICES["grafana"]["build"])]
    assert ["dashboards", provider["options"]["path"]] in copies


def test_panels_do_not_overlap():
    cells = [
        cell
        for box in (panel["gridPos"] for panel in PANELS)
        for cell in itertools.product(
            range(box["x"], box["x"] + box["w"]), range(box["y"], box["y"] + box["h"])
        )
    ]
    assert len(set(cells)) == len(cells)
    assert len({panel["id"] for panel in PANELS}) == len(PANELS)


@pytest.mark.system
def test_promtool_accepts_the_configuration_and_the_rules_fire_when_they_should():
    run("promtool", "check", "config", PROMETHEUS / "prometheus.yml")
    run("promtool", "test", "rules", ALERTS_TEST)


@pytest.fixture
def prometheus(server, tmp_path):
    """Asks the API of a Prometheus that has our configuration, and scrapes every second."""
    config = shutil.copytree(PROMETHEUS, tmp_path / "config") / "prometheus.yml"
    target = server.url.removeprefix("http://")
    config.write_text(config.read_text().replace("api:8000", target).replace("15s", "1s"))
    address = f"127.0.0.1:{free_port()}"
    options = [f"--config.file={config}", f"--web.listen-address={address}"]
    with (
        Process(tmp_path, [installed("prometheus"), *options, "--storage.tsdb.path=data"]),
        httpx.Client(base_url=f"http://{address}", timeout=30, trust_env=False) as http,
    ):
        until(lambda: http.get("/-/ready").is_success)
        yield (
            lambda path, **params: (
                http.get(f"/api/v1/{path}", params=params).raise_for_status().json()["data"]
            )
        )


@pytest.mark.system
def test_every_panel_has_data_under_load_and_no_alert_fires(server, prometheus):
    def has_data(query):
        series = prometheus("query", query=query.replace("$__rate_interval", "1m"))["result"]
        values = [float(one["value"][1]) for one in series]
        may_be_zero = re.search(r'"5\.\."|queue_depth|lost_slices', query)
        return any(math.isfinite(value) and (value > 0 or may_be_zero) for value in values)

    empty = set(QUERIES)

    def all_have_had_data():
        with ThreadPoolExecutor(8) as clients:
            list(clients.map(use, [server] * 16))
        empty.difference_update([query for query in empty if has_data(query)])
        return not empty

    until(all_have_had_data, what=empty)

    def rules():
        return prometheus("rules")["groups"][0]["rules"]

    until(lambda: all(rule["health"] == "ok" for rule in rules()))
    quiet = [rule["name"] for rule in rules() if rule["state"] != "firing"]
    assert quiet == [rule["alert"] for rule in RULES]
