"""A call whose client can leave."""

import json
import socket


def open_call(server, path, body):
    """A connection on which a call has been sent."""
    address, content = server.http.base_url, json.dumps(body).encode()
    connection = socket.create_connection((address.host, address.port), timeout=60)
    head = f"POST {path} HTTP/1.1\r\nHost: test\r\nContent-Length: {len(content)}\r\n\r\n"
    connection.sendall(head.encode() + content)
    return connection
