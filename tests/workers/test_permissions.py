"""Other people's Redis: its ACL, Cluster, and a failover."""

import re

import pytest
from pydantic import ValidationError

from tests.programs import free_port, installed, run
from tests.servers import (
    PATIENCE,
    ROOT,
    RQ,
    Bondbridge,
    Process,
    RqWorker,
    Server,
    Valkey,
    Workers,
    endless,
    environment,
    simulation,
    until,
)
from workers.runtime.embedded import valkey_program
from workers.settings import WorkerSettings
from workers.store.permissions import why_unusable

ACL = re.search(r"ACL SETUSER bondbridge ([^`]*)", (ROOT / "docs/operations.md").read_text())
RULES = ACL[1].replace("\\", "").split()


@pytest.fixture(params=["valkey", pytest.param("redis-server", marks=pytest.mark.system)])
def store(request, folder):
    program = None if request.param == "valkey" else installed(request.param)
    with Valkey(folder, program=program) as running:
        yield running


def url_with(store, *rules):
    store.client.execute_command("ACL SETUSER bondbridge reset", *rules)
    return f"unix://bondbridge:PASSWORD@{store.socket}"


@pytest.mark.system
def test_the_documented_acl_is_enough(folder, store):
    url = url_with(store, *RULES)
    book = {"positions": [{"notional": 1, "request": simulation()}]}
    with Server(folder, workers=0, redis_url=url, max_results=2) as server:
        with Workers(folder, url) as pool:
            assert server.solve(book, "/v1/portfolio")["totals"]["priced"] == 1
            job_id = server.submit(endless())
            until(lambda: server.job(job_id)["progress"])
            pool.workers[0].kill()
            until(lambda: server.metric("bondbridge_lost_slices_total"))
            assert server.http.delete(f"/v1/jobs/{job_id}").json()["status"] == "cancelled"
            assert server.http.get("/readyz").status_code == 200
            until(lambda: server.metric("bondbridge_results") == 2)
        with RqWorker(folder, url):
            assert server.solve(simulation())["paths"]
    denied = {entry["object"] for entry in store.client.acl_log()}
    assert denied <= {"client|setinfo"}  # redis-py's greeting, which Redis 7.0 cannot allow


def test_the_documented_acl_lets_rq_info_count_the_queues(store):
    store.client.sadd("rq:queues", "rq:queue:any")
    store.client.rpush("rq:queue:any", "slice")
    env = environment(BONDBRIDGE_REDIS_URL=url_with(store, *RULES))
    assert "1 jobs total" in run(*RQ, "info", "-c", "workers.rq_settings", env=env)


def test_each_rule_that_is_taken_away_is_named(store):
    assert why_unusable(url_with(store, *RULES)) is None
    optional = {"+select", "+llen", "+client|setname", "+client|info"}
    for rule in (rule for rule in RULES if rule[0] in "+~&" and rule not in optional):
        reason = why_unusable(url_with(store, *(other for other in RULES if other != rule)))
        assert reason, rule
        assert re.findall(r"[+~&][\w:|*]+", reason) == [rule]
    assert "+select" in why_unusable(url_with(store, *RULES, "-select") + "?db=1")
    assert "password" in why_unusable(url_with(store, "on", ">another", "+@all"))


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_a_user_without_channels_is_refused_at_the_start(folder, valkey, command):
    url = url_with(valkey, "on", ">PASSWORD", "~*", "+@all")
    options = {"port": 0} if command == "serve" else {}
    with Bondbridge(folder, command, redis_url=url, **options) as refused:
        assert refused.popen.wait(PATIENCE) == 1
    assert "&bondbridge:endings (channels)" in refused.log
    assert "Traceback" not in refused.log
    assert "PASSWORD" not in refused.log


def test_readiness_says_why_jobs_cannot_run(folder, valkey):
    def detail():
        response = server.http.get("/readyz")
        assert server.http.head("/readyz").status_code == response.status_code
        return response.json().get("detail", "ready")

    with Server(folder, redis_url=url_with(valkey, *RULES)) as server:
        assert server.http.head("/healthz").status_code == 200
        assert detail() == "ready"
        valkey.client.set("rq:suspended", 1)
        assert "suspended" in detail()
        valkey.client.delete("rq:suspended")
        valkey.client.execute_command("ACL SETUSER bondbridge -eval -info")
        assert "+eval (scripts), +info (INFO)" in detail()


def test_cluster_is_named_as_unsupported(folder):
    bus = ["--bind", "127.0.0.1", "--cluster-port", str(free_port())]
    with Valkey(folder, "--cluster-enabled", "yes", *bus) as node:
        assert "Cluster is not supported" in why_unusable(node.url)
        assert "Cluster is not supported" in why_unusable(f"{node.url}?db=1")


def test_a_sentinel_is_named_as_one(folder):
    port = free_port()
    (folder / "sentinel.conf").write_text(f"bind 127.0.0.1\nport {port}\nlocale-collate C\n")
    with Process(folder, [valkey_program(), folder / "sentinel.conf", "--sentinel"]):
        reason = until(lambda: why_unusable(f"redis://127.0.0.1:{port}"))
        assert "leads to a Sentinel" in reason
        assert "Sentinel" in why_unusable(f"redis://127.0.0.1:{port}/1")


@pytest.mark.system
def test_an_untrusted_certificate_is_named_and_can_be_trusted(folder):
    port, key, certificate = free_port(), folder / "key.pem", folder / "certificate.pem"
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    run(
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        *subject,
        "-keyout",
        key,
        "-out",
        certificate,
    )
    flags = ["--bind", "127.0.0.1", "--tls-port", str(port), "--tls-auth-clients", "no"]
    flags += ["--tls-cert-file", certificate, "--tls-key-file", key]
    with Valkey(folder, *flags, program=installed("redis-server")):
        assert re.search("not trusted: self.signed", why_unusable(f"rediss://127.0.0.1:{port}"))
        trusting = f":{port}?ssl_ca_certs={certificate}"
        assert "not trusted: Hostname mismatch" in why_unusable(f"rediss://localhost{trusting}")
        with Server(folder, redis_url=f"rediss://127.0.0.1{trusting}") as server:
            assert server.solve(simulation())["paths"]


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("redis://:SECRET@127.0.0.1?sslmode=require", "has the unknown option sslmode"),
        ("redis://127.0.0.1?ssl_ca_certs=ca.pem", "has the unknown option ssl_ca_certs"),
        ("unix:///absent.sock?socket_timeout=soon", "invalid value for the option socket_timeout"),
        ("redis://127.0.0.1?decode_responses=1", "must not have the option decode_responses"),
        ("redis+sentinel://127.0.0.1/primary", "Sentinel is not supported"),
        ("redis://:?SECRET=1@127.0.0.1", "must be redis://HOST"),
    ],
)
def test_a_mistake_in_the_url_is_named_without_its_password(url, words):
    with pytest.raises(ValidationError) as refusal:
        WorkerSettings(redis_url=url)
    message = refusal.value.errors()[0]["msg"]
    assert words in message
    assert "SECRET" not in message


def test_every_process_finds_the_new_primary_after_a_failover(folder):
    """The link stands for a name in DNS, which leads new connections to the new primary."""
    link, one, other = folder / "primary.sock", folder / "one", folder / "other"
    one.mkdir()
    other.mkdir()
    port = str(free_port())
    with Valkey(one) as old, Valkey(other, "--bind", "127.0.0.1", "--port", port) as new:
        link.symlink_to(old.socket)
        with Server(folder, redis_url=f"unix://{link}") as server:
            server.solve(simulation())
            link.unlink()
            link.symlink_to(new.socket)
            new.client.config_set("repl-diskless-sync-delay", 600)  # so the replica stays stale
            old.client.replicaof("127.0.0.1", port)
            until(lambda: server.http.get("/readyz").status_code == 200)
            job_id = server.submit(simulation())
            assert server.result(job_id)["paths"]
            assert new.client.keys(f"*{job_id}")
        old.stop()  # first, or the primary would wait for its replica
