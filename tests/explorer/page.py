"""The explorer in a browser, as a user sees and works it."""

import json
import re
import shlex

from tests.servers import until

PATIENCE = 180  # seconds, on a busy machine


class Explorer:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.calls, self.faults = [], []
        page.set_default_timeout(1000 * PATIENCE)
        page.on("request", lambda request: self.calls.append(request))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._note)
        page.goto(url)
        page.wait_for_selector("#readout tr")

    def _note(self, message):
        """The browser also logs each refused call, which is no fault of the page."""
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.faults.append(message.text)

    def wait(self, condition):
        """The first true value of `condition`, while the browser's events are handled."""
        return until(lambda: self.page.wait_for_timeout(20) or condition(), PATIENCE, condition)

    def settle(self):
        self.page.wait_for_selector("#results[aria-busy=false]")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def pick(self, preset):
        self.press(preset)
        self.settle()

    def field(self, path, card=0):
        """A field, unfolded. `card` counts the covenants."""
        scope = self.page.locator(".covenant").nth(card) if "covenant" in path else self.page
        control = scope.locator(f'[name="{path}"]')
        for fold in control.locator("xpath=ancestor::details").all():
            if fold.get_attribute("open") is None:
                fold.locator("> summary").click()
        return control

    def enter(self, path, text, card=0):
        control = self.field(path, card)
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(text)
        else:
            control.fill(text)
            control.blur()

    def edit(self, path, text, card=0):
        self.enter(path, text, card)
        self.settle()

    def errors(self):
        """The messages in sight, by the name of the field that each stands beside."""
        invalid = self.page.locator("[aria-invalid=true]:visible").all()
        return {
            control.get_attribute("name"): control.locator(
                "xpath=../*[@class='error']"
            ).inner_text()
            for control in invalid
        }

    def rows(self):
        return self.page.locator("#readout tr").all_inner_texts()

    def curl(self):
        return self.page.locator("#curl").text_content()

    def requests(self):
        """The bodies of the curl commands."""
        words = shlex.split(self.curl())
        return [json.loads(words[i + 1]) for i, word in enumerate(words) if word == "-d"]

    def chart(self, field):
        """The lines and the bands of a chart. Each must have been drawn."""
        plot = self.page.locator(f"[data-field={field}] .plot")
        traces = plot.evaluate("plot => plot.data")
        assert plot.locator(".scatterlayer .trace").count() == len(traces)
        return [t for t in traces if "fill" not in t], [t for t in traces if "fill" in t]

    def strays(self):
        """Calls that are not to the service's page, contract, term structures or polls."""
        allowed = r"GET /(explorer/[\w.-]+|openapi\.json|v1/jobs/\w+)?|POST /v1/term-structure"
        calls = [f"{c.method} {c.url.removeprefix(self.url).split('?')[0]}" for c in self.calls]
        return [call for call in calls if not re.fullmatch(allowed, call)]
