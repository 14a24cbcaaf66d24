"""The page's views in a browser, as a user sees and works them."""

import json
import re
import shlex

from tests.servers import until

PATIENCE = 180  # seconds, on a busy machine
MARKUP = "<img id=typed src=x onerror=alert(1)>"

HEADER = "ISIN,Issuer,Nominal,Coupon,Maturity,Market Cap,Equity Vol,Total Debt"
"""Of a table of bonds with their issuers' figures."""

_DROP = """(target, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    target.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


class View:
    name, results, routes = "", "", ""  # its id, that of its results, and the API's calls it makes

    def __init__(self, page, url, fragment=None):
        self.page, self.url = page, url
        self.calls, self.faults = [], []
        self.scope = page.locator(f"#{self.name}")
        page.set_default_timeout(1000 * PATIENCE)
        page.on("request", lambda request: self.calls.append(request))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._note)
        page.goto(url + (f"#{self.name}" if fragment is None else fragment))
        page.wait_for_selector(f"#{self.results}[aria-busy]")

    def _note(self, message):
        """The browser also logs each refused call, which is no fault of the page."""
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def wait(self, condition):
        """The first true value of `condition`, while the browser's events are handled."""
        return until(lambda: self.page.wait_for_timeout(20) or condition(), PATIENCE, condition)

    def settle(self, results=None):
        self.page.wait_for_selector(f"#{results or self.results}[aria-busy=false]")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def field(self, path, card=None):
        """A field, unfolded. `card` counts the papers' covenants."""
        is_on_card = self.name == "papers" and "covenant" in path
        scope = self.page.locator(".covenant").nth(card or 0) if is_on_card else self.scope
        control = scope.locator(f'[name="{path}"]')
        for fold in control.locator("xpath=ancestor::details").all():
            if fold.get_attribute("open") is None:
                fold.locator("> summary").click()
        return control

    def enter(self, path, text, card=None):
        control = self.field(path, card)
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(text)
        else:
            control.fill(text)
            control.blur()

    def edit(self, path, text, card=None):
        self.enter(path, text, card)
        self.settle()

    def drop(self, files, on=None):
        """Drop files, given as texts by name, on the view or on a part of it."""
        (on or self.scope).evaluate(_DROP, [list(file) for file in files.items()])

    def choose(self, button, path):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(path)

    def give_key(self, key):
        self.page.get_by_label("API key", exact=True).fill(key)
        self.press("Use key")

    def errors(self):
        """The messages in sight, by the name of the field that each stands beside."""
        invalid = self.page.locator("[aria-invalid=true]:visible").all()
        return {
            control.get_attribute("name"): control.locator(
                "xpath=../*[@class='error']"
            ).inner_text()
            for control in invalid
        }

    def table(self, label):
        """Its rows as lists of texts, the headings first."""
        rows = self.scope.locator(f'[role=region][aria-label="{label}"] tr')
        return rows.evaluate_all("rows => rows.map((r) => [...r.cells].map((c) => c.textContent))")

    def records(self, label):
        """Its rows as dicts by heading."""
        headings, *rows = self.table(label)
        return [dict(zip(headings, row, strict=True)) for row in rows]

    def sort(self, label, heading):
        table = self.scope.get_by_role("region", name=label, exact=True)
        table.locator("thead").get_by_role("button", name=heading, exact=True).press("Enter")

    def figures(self, scope):
        """The headline figures, by their labels."""
        pairs = self.page.locator(f"{scope} dt").evaluate_all(
            "terms => terms.map((t) => [t.textContent, t.nextSibling.firstChild.textContent])"
        )
        return dict(pairs)

    def curl(self):
        return self.scope.locator("pre").text_content()

    def requests(self):
        """The bodies of the curl commands."""
        words = shlex.split(self.curl())
        return [json.loads(words[i + 1]) for i, word in enumerate(words) if word == "-d"]

    def chart(self, name):
        """The lines and the bands of a chart. Each must have been drawn."""
        plot = self.page.locator(f":is([data-field={name}], #{name}) .plot")
        traces = plot.evaluate("plot => plot.data")
        assert plot.locator(":is(.scatterlayer, .barlayer) .trace").count() == sum(
            bool(t["x"]) for t in traces
        )
        return [t for t in traces if "fill" not in t], [t for t in traces if "fill" in t]

    def strays(self):
        """Calls that are not to the page, the contract, polls or this view's routes."""
        allowed = rf"GET /?(explorer/[\w./-]+|openapi\.json|v1/jobs/\w+)?|{self.routes}"
        calls = [f"{c.method} {c.url.removeprefix(self.url).split('?')[0]}" for c in self.calls]
        return [call for call in calls if not re.fullmatch(allowed, call)]


class Explorer(View):
    name, results, routes = "papers", "results", "POST /v1/term-structure"

    def pick(self, preset):
        self.press(preset)
        self.settle()

    def rows(self):
        return self.page.locator("#readout tr").all_inner_texts()


class IssuerView(View):
    name, results, routes = "issuer", "issuer-results", "POST /v1/(issuer|estimate)"

    def load_history(self):
        self.press("Load the example history")
        self.page.wait_for_selector("#history-report")


class BookView(View):
    name, results = "book", "book-results"
    routes = r"POST /v1/portfolio|GET /v1/jobs/\w+/result\.(csv|xlsx)"

    def load_example(self):
        self.press("Load the example book")
        self.page.wait_for_selector("#totals")

    def files(self):
        """The table that each file is taken to hold, by its name; "" if it is not used."""
        items = self.page.locator("#book-files li").evaluate_all(
            "items => items.map(({children}) => [children[1].textContent, children[0].value])"
        )
        return dict(items)

    def open(self, files, rate="4%"):
        self.enter("valuation_date", "2026-12-21")
        self.enter("rate", rate)
        self.drop(files)
        self.settle()

    def drop(self, files, on=None):
        """It returns once the page has looked into the files, and lists them."""
        self.page.locator("#book-files li").evaluate_all("all => all.map((li) => li.id = 'old')")
        super().drop(files, on)
        self.page.wait_for_selector("#book-files li:not(#old)")

    def download(self, button):
        """The name and the bytes of the file that it saves."""
        with self.page.expect_download() as saved:
            self.press(button)
        return saved.value.suggested_filename, saved.value.path().read_bytes()


class WholePage(View):
    """It opens as a newcomer does, and may go to any view."""

    name, results = IssuerView.name, IssuerView.results
    routes = "|".join(view.routes for view in (Explorer, IssuerView, BookView))


def priced(server, content, **options):
    """The job of a book, which is one file's content or several by their tables."""
    body = {"files": content} if isinstance(content, dict) else {"content": content}
    job = server.http.post("/v1/portfolio", params={"wait": 50} | options, **body).json()
    assert "status" in job and "id" in job, job
    return until(lambda: (found := server.job(job["id"], 50)).get("result") and found, PATIENCE)


def shown(number, digits=0):
    """A number as the page writes it."""
    return f"{number:z,.{digits}f}".replace("-", "\N{MINUS SIGN}")
