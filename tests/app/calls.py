"""A call whose client can leave, and the child processes that serve such calls."""

import contextlib
import json
import socket

import psutil

from tests.servers import is_running


def open_call(server, path, body=None):
    """A connection on which a call has been sent: a POST of JSON or of bytes, or else a GET."""
    address, verb = server.http.base_url, "GET" if body is None else "POST"
    content = json.dumps(body).encode() if isinstance(body, dict) else body or b""
    connection = socket.create_connection((address.host, address.port), timeout=60)
    head = f"{verb} {path} HTTP/1.1\r\nHost: test\r\nContent-Length: {len(content)}\r\n\r\n"
    connection.sendall(head.encode() + content)
    return connection


def children_for(server, purpose):
    """The API's live children for a `formula`, an `upload` or a `report`."""
    found = []
    for process in server.family():
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.cmdline()[-3:-1] == ["app.processes", purpose] and is_running(process):
                found.append(process)
    return found
