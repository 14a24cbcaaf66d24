"""The deployment's files, parsed."""

import json

import yaml

from tests.servers import ROOT

COMPOSE_FILE = ROOT / "docker-compose.yml"
PROMETHEUS = ROOT / "docker/prometheus"
GRAFANA = ROOT / "docker/grafana"

SERVICES = yaml.safe_load(COMPOSE_FILE.read_bytes())["services"]
SECRETS = {
    "BONDBRIDGE_API_KEYS": "a-key-for-the-deployment",
    "REDIS_PASSWORD": "a-password-for-redis",
    "GRAFANA_PASSWORD": "a-password-for-grafana",
}
RULES = yaml.safe_load((PROMETHEUS / "alerts.yml").read_bytes())["groups"][0]["rules"]
PANELS = json.loads((GRAFANA / "dashboards/bondbridge.json").read_bytes())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]


def instructions(folder):
    """Those of the Dockerfile in a folder of the project, each with its argument."""
    lines = (ROOT / folder / "Dockerfile").read_text().replace("\\\n", "").splitlines()
    return [tuple(line.split(maxsplit=1)) for line in lines if line and not line.startswith("#")]


INSTRUCTIONS = instructions("docker")
