"""Uploads that are too large or too many, on a server without workers."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.app.calls import children_for, open_call
from tests.books.files import as_csv, row
from tests.servers import CLOSED_FORM, Server, is_running, until

PATH = "/v1/portfolio"
HEADER, LINE = as_csv([row("x" * 200)]).splitlines(keepends=True)
LARGE = HEADER + LINE * 5000


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {"max_book_bytes": 2**21, "max_book_rows": 5000, "max_book_uploads": 1, "max_queue": 1}
    with Server(tmp_path_factory.mktemp("strict"), workers=0, **limits) as server:
        yield server


def reader_of(server):
    return until(lambda: children_for(server, "upload"))[0]


def assert_names(response, status, limit):
    assert response.status_code == status, response.text
    assert f"the limit, {limit}, is" in response.json()["detail"]
    assert ("retry-after" in response.headers) == (status == 429)


def test_too_many_bytes_or_rows(strict):
    assert_names(strict.http.post(PATH, content=LARGE * 2), 413, "max_book_bytes")
    assert_names(strict.http.post(PATH, content=iter([LARGE] * 2)), 413, "max_book_bytes")
    assert_names(strict.http.post(PATH, content=LARGE + LINE), 422, "max_book_rows")


def test_a_book_being_read_holds_up_nobody(strict):
    """The reader is stopped, and so stands for a book that takes any time at all."""
    until(lambda: not children_for(strict, "upload"))
    with ThreadPoolExecutor(1) as thread:
        upload = thread.submit(strict.http.post, PATH, content=LARGE)
        reader = reader_of(strict)
        reader.suspend()
        try:
            assert strict.solve(CLOSED_FORM)["method"] == "analytic"
            small = strict.http.post(PATH, content=HEADER + LINE)
            assert small.status_code == 202
            strict.http.delete(small.headers["location"])
            assert_names(strict.http.post(PATH, content=LARGE), 429, "max_book_uploads")
        finally:
            reader.kill()
    assert (upload.result().status_code, upload.result().headers["retry-after"]) == (503, "2")


def test_an_upload_is_dropped_when_its_client_leaves(strict):
    until(lambda: not children_for(strict, "upload"))
    with open_call(strict, PATH, LARGE):
        reader = reader_of(strict)
        reader.suspend()
    until(lambda: not is_running(reader))
    assert strict.metric("bondbridge_queue_depth") == 0
    assert_names(strict.http.post(PATH, content=LARGE + LINE), 422, "max_book_rows")


def test_a_full_queue_refuses_a_large_book_unread(strict):
    accepted = strict.http.post(PATH, content=HEADER + LINE)
    assert strict.http.post(PATH, content=HEADER + LINE).json() == accepted.json()
    assert_names(strict.http.post(PATH, content=HEADER + LINE * 2), 429, "max_queue")
    assert_names(strict.http.post(PATH, content=b"no table " * 200_000), 429, "max_queue")
    strict.http.delete(accepted.headers["location"])
