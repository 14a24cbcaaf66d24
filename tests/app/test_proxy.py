"""Behind a proxy, and from a page of another origin: --root-path, --cors-origin and long waits."""

import asyncio
import re
import time
from types import SimpleNamespace
from urllib.parse import urljoin

import httpx
import pytest
from pydantic import ValidationError

from app.http.state import Call
from app.settings import Settings
from tests.programs import free_port, installed
from tests.servers import CLOSED_FORM, Process, Server, environment, short_folder, simulation, until

ROOT_PATH = "/risk/credit"
DESK, OTHER_DESK = "https://desk.example", "http://localhost:5173"
KEY = {"Authorization": "Bearer a-key"}
NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    server { listen 127.0.0.1:%d; location %s/ { proxy_pass %s; } }
}
"""


@pytest.fixture(scope="module")
def api():
    env = environment(BONDBRIDGE_API_KEYS="a-key", BONDBRIDGE_CORS_ORIGIN=f"{DESK}, {OTHER_DESK}")
    with (
        short_folder() as folder,
        Server(folder, workers=0, env=env, root_path=f"{ROOT_PATH}/") as server,
    ):
        yield server


def check_links(get, post):
    """Every address that the service gives out must work at the proxy, which `get` calls."""
    assert post(f"{ROOT_PATH}/v1/price", json=CLOSED_FORM).status_code == 401
    accepted = post(f"{ROOT_PATH}/v1/price", json=simulation(), headers=KEY)
    assert accepted.headers["location"] == f"{ROOT_PATH}/v1/jobs/{accepted.json()['id']}"
    assert get(accepted.headers["location"], headers=KEY).json() == accepted.json()
    assert get(accepted.headers["location"]).status_code == 401
    assert get(f"{ROOT_PATH}/openapi.json").json()["servers"] == [{"url": ROOT_PATH}]
    for page in (f"{ROOT_PATH}/docs", f"{ROOT_PATH}/"):
        links = re.findall(r"""(?:src="|href="|url: ')([^"'#?]+)""", get(page).text)
        assert len(links) > 2
        for link in (urljoin(page, link) for link in links):
            assert link.startswith(f"{ROOT_PATH}/")
            assert get(link).status_code == 200, link


@pytest.mark.parametrize("stripped", ["", ROOT_PATH])
def test_the_root_path_holds_whether_or_not_the_proxy_strips_it(api, stripped):
    def through_proxy(verb):
        return lambda path, **options: verb(path.removeprefix(stripped), **options)

    check_links(through_proxy(api.http.get), through_proxy(api.http.post))
    assert api.metric("bondbridge_requests_total", route="/v1/price", status="202")


def test_the_page_gets_the_slash_that_its_links_need(api):
    assert api.http.get(f"{ROOT_PATH}?view=book").headers["location"] == f"{ROOT_PATH}/?view=book"


@pytest.mark.system
@pytest.mark.parametrize("strip", ["", "/"])
def test_behind_nginx_with_its_default_timeout(api, folder, strip):
    nginx, port = installed("nginx", "/usr/sbin/nginx"), free_port()
    (folder / "nginx.conf").write_text(NGINX % (port, ROOT_PATH, api.url + strip))
    with (
        Process(folder, [nginx, "-p", folder, "-e", "stderr", "-c", "nginx.conf"]),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=70, trust_env=False) as proxy,
    ):
        until(lambda: proxy.get(f"{ROOT_PATH}/healthz").is_success)
        check_links(proxy.get, proxy.post)
        if strip:
            held = proxy.post(f"{ROOT_PATH}/v1/price?wait=60", json=simulation(), headers=KEY)
            assert held.status_code == 202
            assert held.elapsed.total_seconds() > 50


@pytest.mark.parametrize(
    ("spent", "wait", "held"), [(0, 30, 30), (0, 60, 55), (40, 30, 15), (70, 9, 0)]
)
def test_no_call_is_held_past_55_seconds(spent, wait, held):
    async def seconds_held(_, seconds):
        return seconds

    service = SimpleNamespace(watch=SimpleNamespace(wait=seconds_held))
    call = Call(service, "id", time.monotonic() - spent)
    assert held - 4 < asyncio.run(call.wait_for(None, wait)) <= held


@pytest.mark.parametrize("origin", [DESK, OTHER_DESK])
@pytest.mark.parametrize("verb", ["POST", "DELETE"])
def test_a_preflight_needs_no_key(api, origin, verb):
    asked = "authorization,content-type,x-request-id"
    headers = {"Access-Control-Request-Method": verb, "Access-Control-Request-Headers": asked}
    response = api.http.options("/v1/price", headers=headers | {"Origin": origin})
    assert response.status_code == 200
    assert response.headers["access-control-allow-origin"] == origin
    assert response.headers["access-control-allow-headers"] == asked
    assert verb in response.headers["access-control-allow-methods"]


def test_a_page_can_read_every_answer_and_its_headers(api):
    answers = {
        200: (CLOSED_FORM, KEY),
        202: (simulation(), KEY),
        401: (CLOSED_FORM, {}),
        422: ({}, KEY),
    }
    for status, (body, key) in answers.items():
        response = api.http.post("/v1/price", json=body, headers=key | {"Origin": DESK})
        assert response.status_code == status
        assert response.headers["access-control-allow-origin"] == DESK
        exposed = response.headers["access-control-expose-headers"].split(", ")
        assert {"Location", "Retry-After", "X-Request-ID"} <= set(exposed)


def test_no_other_origin_may_and_none_by_default(api, server):
    for client, origin in ((api.http, "https://desk.example.org"), (server.http, DESK)):
        preflight = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        assert (
            "access-control-allow-origin"
            not in client.options("/v1/price", headers=preflight).headers
        )
        assert (
            "access-control-allow-origin"
            not in client.get("/healthz", headers={"Origin": origin}).headers
        )


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("root_path", "credit/", "/credit"),
        ("root_path", "/", ""),
        ("root_path", "/api/v1", "/api/v1"),
        (
            "cors_origin",
            ["https://Desk.example:443/", "*,http://[::1]:81"],
            (DESK, "*", "http://[::1]:81"),
        ),
    ],
)
def test_settings_are_read_as_meant(name, given, meant):
    assert getattr(Settings(**{name: given}), name) == meant


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("root_path", "https://desk.example/credit"),
        ("root_path", "/a/../b"),
        ("root_path", '/a"b'),
        ("root_path", "/v1"),
        ("cors_origin", "desk.example"),
        ("cors_origin", "https://desk.example/page"),
        ("cors_origin", "https://*.example"),
    ],
)
def test_a_setting_that_could_not_work_is_refused(name, given):
    with pytest.raises(ValidationError, match=name):
        Settings(**{name: given})
