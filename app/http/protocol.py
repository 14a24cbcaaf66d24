"""uvicorn's httptools protocol, mended to decline an upgrade and to bound a request's head."""

from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.http.problems import problem_response

_MAX_HEAD_BYTES = 2**16


class Http11Protocol(HttpToolsProtocol):
    """Java's client offers `Upgrade: h2c` by default, and httptools then skips the body.

    Such a request is parsed again without the offer, which a server is free to ignore (RFC 9110).
    """

    _head_bytes: int | None = None  # received since the head began; None once it is complete

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        if self._head_bytes is not None:
            self._head_bytes += len(data)
        while data:
            try:
                self.parser.feed_data(data)
                data = b""
            except httptools.HttpParserUpgrade as upgrade:
                if not self._offers_upgrade():  # CONNECT, which has been answered
                    return
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
            except httptools.HttpParserError:
                self.send_400_response("Invalid HTTP request received.")
                return
        if (self._head_bytes or 0) > _MAX_HEAD_BYTES:
            self.send_400_response(f"The headers are longer than {_MAX_HEAD_BYTES} bytes.")

    def send_400_response(self, msg: str) -> None:
        response = problem_response(400, msg, {"Connection": "close"})
        headers = [b"%b: %b" % header for header in response.raw_headers]
        lines = [b"HTTP/1.1 400 Bad Request", *headers, b"", response.body]
        self.transport.write(b"\r\n".join(lines))
        self.transport.close()

    def on_message_begin(self) -> None:
        self._head_bytes = 0
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        if not self._offers_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._offers_upgrade():
            super().on_message_complete()

    def _offers_upgrade(self) -> bool:
        return self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers)

    def _head_without_upgrade(self) -> bytes:
        parser: Any = self.parser
        start = b"%b %b HTTP/%b" % (
            parser.get_method(),
            self.url,
            parser.get_http_version().encode(),
        )
        headers = [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([start, *headers, b"", b""])
