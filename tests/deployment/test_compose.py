"""The Compose file and the Dockerfile, as far as they can be checked with no Docker engine."""

import os
import re
import sys

import pytest
import yaml

from app.settings import Settings
from tests.deployment.files import COMPOSE_FILE, INSTRUCTIONS, SECRETS, SERVICES, instructions
from tests.programs import run
from tests.servers import ROOT

FOLDERS = ("docker", SERVICES["prometheus"]["build"], SERVICES["grafana"]["build"])


def test_images_are_pinned():
    images = [service["image"] for service in SERVICES.values() if "build" not in service]
    images += [instructions(folder)[0][1] for folder in FOLDERS]
    assert len(images) == 4
    assert [image for image in images if not re.search(r":v?\d+\.\d+\.\d+", image)] == []


def test_every_service_has_a_health_check():
    assert [name for name, service in SERVICES.items() if "healthcheck" not in service] == ["api"]
    assert "HEALTHCHECK" in dict(INSTRUCTIONS), "the API's is the image's own"


def test_the_image_does_not_run_as_root():
    assert int(dict(INSTRUCTIONS)["USER"]) > 0


def test_no_secret_has_a_default():
    text = COMPOSE_FILE.read_text()
    uses = re.findall(r"\$\{(\w*(?:PASSWORD|KEYS))(..)", text)
    assert set(uses) == {(name, ":?") for name in SECRETS}


def test_ports_are_published_on_loopback_and_redis_has_none():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published.keys() == {"api", "prometheus", "grafana"}
    assert all("127.0.0.1:" in port for ports in published.values() for port in ports)


def test_redis_keeps_all_that_it_accepts():
    redis = SERVICES["redis"]
    command = " ".join(redis["command"])
    for flag in ("--appendonly yes", "--appendfsync always", "--maxmemory-policy noeviction"):
        assert flag in command
    assert redis["volumes"] == ["redis:/data"]


def test_containers_get_time_to_drain():
    for name in ("api", "worker"):
        assert int(SERVICES[name]["stop_grace_period"].rstrip("s")) > Settings().drain_seconds


def test_configuration_exists_and_is_readable_whatever_the_umask():
    """A checkout under umask 077 is its owner's alone, and no container runs as that user."""
    mounts = [m.split(":")[0] for service in SERVICES.values() for m in service.get("volumes", ())]
    assert set(mounts) == {"redis", "prometheus", "grafana"}, "none is a folder of the host"
    for folder, context in zip(FOLDERS, (".", *FOLDERS[1:]), strict=True):
        steps = instructions(folder)
        last_stage = steps[max(n for n, (name, _) in enumerate(steps) if name == "FROM") :]
        copies = [text.split() for name, text in last_stage if name == "COPY"]
        from_host = [words for words in copies if not words[0].startswith("--from")]
        assert from_host
        for option, *sources, _ in from_host:
            assert option.startswith("--chown=")
            assert all((ROOT / context / source).exists() for source in sources)


@pytest.mark.system
def test_the_file_meets_the_compose_schema():
    schema = "--builtin-schema=vendor.compose-spec"
    run(sys.executable, "-m", "check_jsonschema", schema, COMPOSE_FILE)


def compose_config(folder, secrets):
    env_file = folder / ".env"
    env_file.write_text("".join(f"{name}={value}\n" for name, value in secrets.items()))
    options = ["--file", COMPOSE_FILE, "--env-file", env_file]
    return run("docker-compose", *options, "config", env={"PATH": os.defpath})


@pytest.mark.system
def test_compose_resolves_the_file(tmp_path):
    services = yaml.safe_load(compose_config(tmp_path, SECRETS))["services"]
    url = f"redis://:{SECRETS['REDIS_PASSWORD']}@redis:6379/0"
    assert services["api"]["environment"]["BONDBRIDGE_REDIS_URL"] == url
    assert services["worker"]["environment"] == {"BONDBRIDGE_REDIS_URL": url}


@pytest.mark.system
@pytest.mark.parametrize("missing", SECRETS)
def test_compose_refuses_to_start_without_a_secret(tmp_path, missing):
    with pytest.raises(AssertionError, match=r"set it in \.env"):
        compose_config(tmp_path, SECRETS | {missing: ""})
