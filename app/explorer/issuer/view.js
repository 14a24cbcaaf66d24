// The issuer view: one firm fitted under each covenant, and below it an equity history.

import { fetchJson } from "../common/api.js";
import { curlCard } from "../common/curl.js";
import { byId } from "../common/dom.js";
import { Editor } from "../common/editor.js";
import { watch } from "../common/forms.js";
import { Query } from "../common/query.js";
import { progressOf, Status } from "../common/status.js";
import { COVENANTS, fit, ROUTE } from "./fit.js";
import { startHistory } from "./history.js";
import { exampleTexts, IssuerInputs } from "./inputs.js";
import { IssuerResults } from "./results.js";

export async function startIssuer(address) {
  const files = ["openapi.json", "explorer/common/starters.json"];
  const editor = new Editor(...(await Promise.all(files.map(fetchJson))));
  const form = byId("issuer-inputs");
  const inputs = new IssuerInputs(form, editor, edit);
  const fits = COVENANTS.map((type, i) =>
    Object.assign(new Query(fit, render), { type, colour: i + 1 }),
  );
  const status = new Status(byId("issuer-status"), form, {
    controlOf: (field, { type }) => inputs.controlOf(field, type),
  });
  const results = new IssuerResults();
  const showCurl = curlCard(byId("issuer-curl"), ROUTE);

  function edit(options) {
    address.record(inputs.texts(), options);
    update();
  }

  function update() {
    for (const one of fits) one.update(inputs.bodyOf(one.type));
  }

  function render() {
    const waiting = fits.find((one) => one.waiting)?.waiting;
    status.show(fits);
    results.show(fits);
    showCurl(fits.map((one) => one.body).filter(Boolean));
    byId("issuer-progress").replaceChildren(...progressOf(waiting));
    byId("issuer-results").ariaBusy = String(Boolean(waiting));
  }

  watch(form, edit);
  startHistory();
  return (texts) => {
    inputs.load(texts.size ? texts : exampleTexts());
    update();
  };
}
