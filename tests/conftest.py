import pytest

from tests.servers import Server, Valkey, short_folder


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`bondbridge serve` with its defaults and two workers. Leave it running, and idle."""
    with Server(tmp_path_factory.mktemp("server"), workers=2) as running:
        yield running


@pytest.fixture
def folder():
    with short_folder() as path:
        yield path


@pytest.fixture
def valkey(folder):
    with Valkey(folder) as running:
        yield running
