"""What the views share: navigation, typed numbers, labels, layout, keys and a root path."""

from types import SimpleNamespace

import pytest

from tests.explorer.page import WholePage
from tests.servers import Server, environment

pytestmark = pytest.mark.system

KEY = "a-key-for-the-page"
TYPED = {
    "decimal": {
        "25%": 0.25,
        "7 %": 0.07,
        "-1.1%": -0.011,
        "35bp": 0.0035,
        "1e-3": 0.001,
        ".5": 0.5,
    },
    "percent": {"18%": 0.18, "0.18": 0.18, "150%": 1.5, "18": None, "1": None, "-30": None},
    "plain": {"1,200": 1200, "1,234,567.5": 1234567.5, "\N{MINUS SIGN}3": -3, "25%": None},
    "bp": {"1,200": 1200, "1.35%": 135, "80 bps": 80},
    "points": {"35": 0.35, "-2.5%": -0.025},
}
LISTS = {
    "2,5,10,30": [2, 5, 10, 30],
    "2, 5; 10 30": [2, 5, 10, 30],
    "-30 %,10%": [-0.3, 0.1],
    "-0.3,0.1": [-0.3, 0.1],
    "-0,3": None,
    "-0,3, -0,1": None,
    "50,100": None,
    "1,000,000": None,
    "1, x": None,
}
NO_NUMBERS = [
    "0,05",
    "0,125",
    "1,20",
    "1,2000",
    "12,34,567",
    "1.200,5",
    "1e999",
    "%",
    "0x10",
    "1 2",
]


def open_every_view(view):
    """Each view's name, while it is on screen with its results."""
    page = view.page
    view.settle()
    view.press("Load the example history")
    page.wait_for_selector("#history-report")
    yield "issuer"
    page.get_by_role("link", name="Book").press("Enter")
    view.press("Load the example book")
    page.wait_for_selector("#totals")
    yield "book"
    page.get_by_role("link", name="Papers").press("Enter")
    view.settle("results")
    yield "papers"


def read_as(book, function, text, unit):
    """What typing.js makes of a text; None if it refuses it."""
    script = """async ([name, text, unit]) => {
        const typing = await import("./explorer/common/typing.js");
        const value = typing[name](text, unit);
        return value instanceof typing.Mistyped ? null : value;
    }"""
    return book.page.evaluate(script, [function, text, unit])


def test_typed_numbers_are_read_exactly_or_refused(book):
    for unit, cases in TYPED.items():
        for text, number in (cases | dict.fromkeys(NO_NUMBERS)).items():
            assert read_as(book, "numberOf", text, unit) == number, (text, unit)
    for text, numbers in LISTS.items():
        assert read_as(book, "numbersOf", text, "decimal") == numbers, text


def test_every_view_fits_the_screen_and_labels_its_controls(visit, server):
    view = visit(server, WholePage, "")
    page = view.page
    for name in open_every_view(view):
        assert page.locator("main:visible").get_attribute("id") == name
        assert page.locator("nav [aria-current]").inner_text().lower() == name
        unlabelled = page.locator("input, select, textarea").evaluate_all(
            "all => all.filter((one) => !one.labels.length && !one.ariaLabel).map((c) => c.name)"
        )
        assert unlabelled == []
        for width in (320, 700, 920, 1920):
            page.set_viewport_size({"width": width, "height": 800})
            overflowing = page.locator("html, .card:visible").evaluate_all(
                "all => all.filter((one) => one.scrollWidth > one.clientWidth).map((n) => n.id)"
            )
            assert overflowing == [], (name, width)
    page.go_back()
    page.wait_for_selector("#totals")


def test_every_view_works_under_a_root_path_with_keys_on(visit, folder):
    env = environment(BONDBRIDGE_API_KEYS=KEY)
    with Server(folder, env=env, root_path="/credit") as server:
        root = server.url.removesuffix("/").removesuffix("/credit") + "/credit"
        view = visit(SimpleNamespace(url=root), WholePage, "")  # a call outside it is a stray
        view.give_key(KEY)
        for name in open_every_view(view):
            if name == "book":
                with view.page.expect_download() as saved:
                    view.press("Download CSV")
                assert b"Sector" in saved.value.path().read_bytes()
            assert KEY not in view.page.url + view.page.content()
        assert f"{root}/v1/issuer?wait=50" in view.curl()
