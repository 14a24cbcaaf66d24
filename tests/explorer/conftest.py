import pytest

from tests.explorer.page import BookView, Explorer, IssuerView
from tests.programs import installed

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright  # only `make test-system` installs it

    chromium = installed("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a view. No visit may raise, cancel a job, or call anything but the public API."""
    opened = []

    def open_page(server, view=Explorer, fragment=None, **options):
        page = browser.new_page(viewport={"width": 1360, "height": 860}, **options)
        opened.append(view(page, server.url, fragment))
        return opened[-1]

    yield open_page
    for explorer in opened:
        explorer.page.context.close()
        assert explorer.faults == []
        assert explorer.strays() == []


@pytest.fixture
def book(visit, server):
    return visit(server, BookView)


@pytest.fixture
def issuer(visit, server):
    view = visit(server, IssuerView)
    view.settle()
    return view


@pytest.fixture
def explorer(visit, server):
    opened = visit(server)
    opened.settle()
    return opened
