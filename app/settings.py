"""What an operator may set about the API. Each field is an option and a BONDBRIDGE_* variable."""

from pathlib import Path

from pydantic import Field

from engine.spec.base import MAX_YEARS, Spec
from engine.work import DEFAULT_MAX_WORK
from workers.settings import WorkerSettings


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
    max_book_cells: int = Field(default=20_000_000, ge=1)
    """Most cells in a portfolio's table, empty ones included, or values in its JSON."""
    max_xlsx_bytes: int = Field(default=2**28, ge=1)
    """Most bytes that an xlsx file may unpack to."""


class Settings(Limits, WorkerSettings):
    host: str = "127.0.0.1"
    """Address to listen on."""
    port: int = Field(default=8000, ge=0, le=65535)
    """Port to listen on; 0 picks a free one."""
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

    @property
    def keys(self) -> list[str]:
        return [key for part in self.api_keys.split(",") if (key := part.strip())]
