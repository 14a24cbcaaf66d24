import tempfile
from pathlib import Path

import pytest

from tests.servers import Server, Valkey


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`bondbridge serve` with its defaults and two workers. Leave it running, and idle."""
    with Server(tmp_path_factory.mktemp("server"), workers=2) as running:
        yield running


@pytest.fixture
def folder():
    """A temporary folder whose path is short enough to hold a unix socket."""
    with tempfile.TemporaryDirectory(prefix="bb-", dir="/tmp") as path:
        yield Path(path)


@pytest.fixture
def valkey(folder):
    with Valkey(folder) as running:
        yield running
