// The issuer view: its fit under each covenant, its claims, and below them an equity history.

import { fetchJson } from "../common/api.js";
import { curlCard } from "../common/curl.js";
import { byId } from "../common/dom.js";
import { Editor } from "../common/editor.js";
import { watch } from "../common/forms.js";
import { Query } from "../common/query.js";
import { progressOf, Status } from "../common/status.js";
import { showBond, showCovenants, valueClaims } from "./claims.js";
import { COVENANTS, fit, ROUTE } from "./fit.js";
import { exampleTexts } from "./form.js";
import { startHistory } from "./history.js";
import { IssuerInputs } from "./inputs.js";
import { IssuerResults } from "./results.js";
import { otherLabels, warningsOf } from "./wording.js";

export async function startIssuer(address) {
  const files = ["openapi.json", "explorer/common/starters.json"];
  const editor = new Editor(...(await Promise.all(files.map(fetchJson))));
  const form = byId("issuer-inputs");
  const inputs = new IssuerInputs(form, editor, edit);
  const fits = COVENANTS.map((type, i) =>
    Object.assign(new Query(fit, render), { type, colour: i + 1 }),
  );
  const [covenants, bond] = [new Query(valueClaims, render), new Query(valueClaims, render)];
  const queries = [...fits, covenants, bond];
  const status = new Status(byId("issuer-status"), form, {
    controlOf: (field, { type }) => inputs.controlOf(field, type),
    otherLabels: ({ body }) => otherLabels(body),
  });
  const results = new IssuerResults();
  const showCurl = curlCard(byId("issuer-curl"), ROUTE);

  function edit(options) {
    inputs.adapt();
    address.record(inputs.texts(), options);
    update();
  }

  function update() {
    const bodies = [
      ...COVENANTS.map((t) => inputs.fitOf(t)),
      inputs.covenantsOf(),
      inputs.bondOf(),
    ];
    queries.forEach((query, i) => (bodies[i] ? query.update(bodies[i]) : query.reset()));
    render();
  }

  function render() {
    const waiting = queries.find((one) => one.waiting)?.waiting;
    const ofTheFit = warningsOf(fits[0]);
    const own = (query) => warningsOf(query).filter((warning) => !ofTheFit.includes(warning));
    status.show(queries);
    results.show(fits);
    showCovenants(covenants, own(covenants));
    showBond(bond, own(bond));
    showCurl(queries.map((one) => one.body).filter(Boolean));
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
