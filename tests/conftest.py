import pytest
from hypothesis.internal.conjecture import providers

from tests.servers import Server, Valkey, short_folder

# Hypothesis mixes in literals from whichever of our modules happen to be loaded, which would make
# even its seeded examples depend on the order of the tests. It has no setting for that.
providers._get_local_constants = lambda: providers._local_constants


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
