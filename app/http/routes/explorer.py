"""The page and its files. They hold no data, so they need no key."""

import gzip
import hashlib
import json
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

from app.books.meanings import MEANINGS

router = APIRouter(include_in_schema=False)

_PLOTLY = distribution("plotly")
_LIBRARY = f"plotly-{_PLOTLY.version}.min.js"  # its name changes whenever its content does
_MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_FOLDER = Path(__file__).parents[2] / "explorer"
_FILES = {
    path.relative_to(_FOLDER).as_posix(): path
    for path in _FOLDER.rglob("*")
    if path.suffix in _MEDIA_TYPES
} | {_LIBRARY: Path(str(_PLOTLY.locate_file("plotly/package_data/plotly.min.js")))}
_MEANINGS = "meanings.json"  # what a heading can mean, for the lists from which a user chooses
_HEADERS = {
    # Plotly writes style sheets and attributes. Scripts, calls and images stay with the service.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'",
    "Vary": "Accept-Encoding",
    "X-Content-Type-Options": "nosniff",
}
_TAKES_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


# These are not coroutines, so that compressing the library, once, holds up no price.
@router.api_route("/", methods=["GET", "HEAD"])
def get_explorer(request: Request) -> Response:
    return get_explorer_file(request, "index.html")


@router.api_route("/explorer/{name:path}", methods=["GET", "HEAD"])
def get_explorer_file(request: Request, name: str) -> Response:
    if name not in _FILES and name != _MEANINGS:
        raise HTTPException(404)
    compressed = bool(_TAKES_GZIP.search(request.headers.get("accept-encoding", "")))
    content, tag = _load(name, compressed)
    # The page's own files are always revalidated, so that it never mixes two releases' modules.
    caching = "public, max-age=31536000, immutable" if name == _LIBRARY else "no-cache"
    headers = _HEADERS | {"Cache-Control": caching, "ETag": tag}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if compressed:
        headers["Content-Encoding"] = "gzip"
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[Path(name).suffix])


@cache
def _load(name: str, compressed: bool) -> tuple[bytes, str]:
    """The bytes to send, and their entity tag."""
    if name == _MEANINGS:
        content = json.dumps([meaning._asdict() for meaning in MEANINGS]).encode()
    else:
        content = _FILES[name].read_bytes()
    if name == "index.html":
        content = content.replace(b"plotly-VERSION.min.js", _LIBRARY.encode())
    if compressed:
        content = gzip.compress(content, mtime=0)
    return content, f'"{hashlib.sha256(content).hexdigest()[:16]}"'
