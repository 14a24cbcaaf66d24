// Ties the page together: inputs make requests, and every change of a curve redraws the views.

import { Access } from "./access.js";
import { fetchJson } from "./api.js";
import { Chart } from "./chart.js";
import { curlFor } from "./curl.js";
import { Curve } from "./curve.js";
import { byId, element } from "./dom.js";
import { Editor } from "./editor.js";
import { Inputs } from "./inputs.js";
import { Readout } from "./readout.js";

const TYPING_PAUSE_MS = 450;

function start(openapi, { presets, starters }) {
  const inputs = new Inputs(new Editor(openapi, starters), {
    newCurve: (colour) => new Curve(colour, render),
    onChange: update,
  });
  const access = new Access(() => inputs.curves.forEach(request));
  const readout = new Readout({
    retry: request,
    focus: (curve, field) => inputs.focus(curve, field),
    mark: (maturity) => charts.forEach((chart) => chart.mark(maturity)),
  });
  const charts = [...byId("charts").children].map(
    (figure) => new Chart(figure, (t) => readout.pick(t)),
  );
  const buttons = presets.map((preset) =>
    element("button", { type: "button", onclick: () => load(preset) }, preset.name),
  );
  let typing;

  function request(curve) {
    curve.request(inputs.bodyOf(curve), access.key);
  }

  /** Ask again for the curves whose inputs have changed. */
  function update() {
    clearTimeout(typing);
    inputs.curves.filter((curve) => !curve.shows(inputs.bodyOf(curve))).forEach(request);
    render();
  }

  function load(preset) {
    buttons.forEach((button, i) => (button.ariaPressed = String(presets[i] === preset)));
    byId("summary").textContent = preset.summary;
    byId("summary").classList.remove("edited");
    inputs.load(preset);
    update();
  }

  function render() {
    const curves = inputs.curves.filter((curve) => curve.body);
    access.show(curves.some((curve) => curve.problem?.status === 401));
    inputs.showErrors();
    readout.show(curves);
    for (const chart of charts) chart.draw(curves);
    const commands = curves.map((curve) => curlFor(curve.body, access.needed)).join("\n\n");
    if (byId("curl").textContent !== commands) byId("curl").textContent = commands;
    byId("results").ariaBusy = String(curves.some((curve) => curve.waiting));
  }

  byId("inputs").addEventListener("input", () => {
    byId("summary").classList.add("edited");
    clearTimeout(typing);
    typing = setTimeout(update, TYPING_PAUSE_MS);
  });
  byId("inputs").addEventListener("change", update);
  byId("copy").addEventListener("click", copyCurl);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", render);
  byId("presets").append(...buttons);
  load(presets[0]);
}

/** Browsers offer the clipboard only on HTTPS and localhost; elsewhere the text is selected. */
async function copyCurl({ target: button }) {
  try {
    await navigator.clipboard.writeText(byId("curl").textContent);
    button.textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(byId("curl"));
    button.textContent = "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 1500);
}

try {
  start(...(await Promise.all(["openapi.json", "explorer/presets.json"].map(fetchJson))));
} catch (error) {
  byId("failure").hidden = false;
  byId("failure").textContent = `The explorer could not start: ${error.message}`;
}
