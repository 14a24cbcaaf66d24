"""What an operator may set about the API. Each field is an option and a BONDBRIDGE_* variable."""

import re
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from engine.spec.base import MAX_YEARS, Spec
from engine.work import DEFAULT_MAX_WORK
from workers.settings import WorkerSettings

_ROOT_PATH = re.compile(r"(/(?!\.\.?(/|$))[\w.~-]+)*", re.ASCII)
_OWN_PATHS = {"v1", "docs", "explorer", "healthz", "readyz", "metrics", "openapi.json"}
_ORIGIN = re.compile(r"\*|[a-z][a-z\d+.-]*://([\w.-]+|\[[\da-f:.]+\])(:\d+)?", re.ASCII)
_DEFAULT_PORT = re.compile(r"^(http://.*):80$|^(https://.*):443$")


class Limits(Spec):
    """What one request may ask for, over HTTP or on the command line."""

    max_nesting: int = Field(default=16, ge=1, le=200)
    """Most levels of objects and lists in a JSON body."""
    max_list_length: int = Field(default=1000, ge=1)
    """Most items in a list, such as maturities or tenors."""
    max_maturity: float = Field(default=MAX_YEARS, gt=0, le=MAX_YEARS)
    """Longest maturity, in years."""
    max_work: float = Field(default=DEFAULT_MAX_WORK, gt=0, le=1e9)
    """Most work for one request, in estimated seconds on one core."""
    max_book_rows: int = Field(default=250_000, ge=1, le=10**9)
    """Most positions in a portfolio."""
    max_history_rows: int = Field(default=2_000_000, ge=1, le=10**9)
    """Most rows in a file of equity histories."""
    max_book_cells: int = Field(default=20_000_000, ge=1)
    """Most cells in a portfolio's table, empty ones included, or values in its JSON."""
    max_xlsx_bytes: int = Field(default=2**28, ge=1)
    """Most bytes that an xlsx file may unpack to."""


class Settings(Limits, WorkerSettings):
    host: str = "127.0.0.1"
    """Address to listen on."""
    port: int = Field(default=8000, ge=0, le=65535)
    """Port to listen on; 0 picks a free one."""
    root_path: str = ""
    """Path under which a proxy serves the API, such as /credit; it may strip the path or not."""
    cors_origin: tuple[str, ...] = Field(default_factory=tuple)
    """Origin whose pages may call the API, or * for any; repeatable, or comma separated."""
    data_dir: Path | None = None
    """Folder of the embedded server's data; ~/.local/state/bondbridge/PORT if absent."""
    embedded_memory_mb: int = Field(default=1024, ge=2)
    """Memory that the embedded server may use, in MiB."""
    api_keys: str = Field(default="", repr=False)
    """Keys that /v1 accepts, comma separated. Prefer the variable, which `ps` does not show."""
    allow_unauthenticated: bool = False
    """Serve beyond loopback even without API keys."""
    max_body_bytes: int = Field(default=2**20, ge=1)
    """Largest body of a request, in bytes."""
    max_book_bytes: int = Field(default=2**27, ge=1)
    """Largest upload of a portfolio, in bytes."""
    max_book_uploads: int = Field(default=32, ge=1)
    """Most portfolios of over 1 MiB that one API process receives or reads at once."""
    max_queue: int = Field(default=10_000, ge=0)
    """Most jobs queued or running at once."""

    @field_validator("root_path")
    @classmethod
    def _is_a_prefix(cls, text: str) -> str:
        path = f"/{text.strip('/')}".rstrip("/")
        if not _ROOT_PATH.fullmatch(path):
            raise ValueError("must be a path such as /credit, of letters, digits and - _ . ~")
        if path and (first := path.split("/")[1]) in _OWN_PATHS:
            raise ValueError(f"must not begin with /{first}, which is a path of the API itself")
        return path

    @field_validator("cors_origin", mode="before")
    @classmethod
    def _are_origins(cls, given: Any) -> tuple[str, ...]:
        """As a browser writes them: in lower case, with no final slash and no default port."""
        text = given if isinstance(given, str) else ",".join(given)
        origins = [origin.rstrip("/") for origin in text.lower().replace(",", " ").split()]
        if not all(map(_ORIGIN.fullmatch, origins)):
            raise ValueError("must be * or an origin with no path, such as https://desk.example")
        return tuple(_DEFAULT_PORT.sub(r"\1\2", origin) for origin in origins)

    @property
    def keys(self) -> list[str]:
        return [key for part in self.api_keys.split(",") if (key := part.strip())]
