// The papers' explorer: inputs make one term structure for each covenant, and each answer redraws.

import { fetchJson, solve } from "../common/api.js";
import { Chart } from "../common/chart.js";
import { curlCard } from "../common/curl.js";
import { button, byId } from "../common/dom.js";
import { Editor, flattened } from "../common/editor.js";
import { focus, watch } from "../common/forms.js";
import { Query } from "../common/query.js";
import { Status } from "../common/status.js";
import { Inputs } from "./inputs.js";
import { seriesOf } from "./measures.js";
import { Readout } from "./readout.js";

const ROUTE = "v1/term-structure";

const price = async (body, options) => (await solve(ROUTE, body, options)).result;

const textsOfPreset = ({ request, covenants }) =>
  new Map(flattened({ ...request, covenant: { ...covenants } }));

export async function startPapers(address) {
  const files = ["openapi.json", "explorer/papers/presets.json", "explorer/common/starters.json"];
  const [openapi, presets, starters] = await Promise.all(files.map(fetchJson));
  const form = byId("inputs");
  const inputs = new Inputs(new Editor(openapi, starters), {
    newCurve: (colour) => Object.assign(new Query(price, render), { colour }),
    onChange: edit,
  });
  const status = new Status(byId("papers-status"), form, {
    controlOf: (field, curve) => inputs.controlOf(field, curve),
  });
  const readout = new Readout((maturity) => charts.forEach(({ chart }) => chart.mark(maturity)));
  const charts = [...byId("charts").children].map((figure) => {
    const { field } = figure.dataset;
    const scale = { fromZero: field !== "expected_recovery", leastRange: 2 };
    const onPoint = (maturity) => readout.pick(maturity);
    return { field, chart: new Chart(figure, { xTitle: "Maturity, years", ...scale, onPoint }) };
  });
  const showCurl = curlCard(byId("papers-curl"), ROUTE);
  const buttons = presets.map(({ name }) =>
    button(name, () => {
      const texts = new Map([["preset", name]]);
      address.record(texts);
      restore(texts);
    }),
  );
  let preset, presetTexts;

  /** The URL names a preset, and once that is edited it also holds every field. */
  function restore(texts) {
    preset = presets.find(({ name }) => name === texts.get("preset")) ?? presets[0];
    buttons.forEach((one, i) => (one.ariaPressed = String(presets[i] === preset)));
    byId("summary").textContent = preset.summary;
    inputs.load(textsOfPreset(preset));
    presetTexts = String(inputs.texts());
    if (texts.has("process.type")) inputs.load(texts);
    readout.pick(Number(texts.get("at")));
    update();
  }

  const isEdited = () => String(inputs.texts()) !== presetTexts;

  function record(options) {
    const at = readout.chosen ? [["at", readout.chosen]] : [];
    address.record(
      [["preset", preset.name], ...at, ...(isEdited() ? inputs.texts() : [])],
      options,
    );
  }

  function edit(options) {
    record(options);
    update();
  }

  function update() {
    byId("summary").classList.toggle("edited", isEdited());
    for (const curve of inputs.curves) curve.update(inputs.bodyOf(curve));
    render();
  }

  function render() {
    const curves = inputs.curves.filter((curve) => curve.body);
    const drawn = curves.filter((curve) => curve.result);
    status.show(curves);
    readout.show(curves);
    for (const { field, chart } of charts) chart.draw(drawn.map((curve) => seriesOf(curve, field)));
    showCurl(curves.map((curve) => curve.body));
    byId("results").ariaBusy = String(curves.some((curve) => curve.waiting));
  }

  watch(form, edit);
  byId("maturity").addEventListener("change", () => record({ replace: true }));
  byId("to-inputs").addEventListener("click", () => focus(form.querySelector("#blocks select")));
  byId("presets").append(...buttons);
  return restore;
}
