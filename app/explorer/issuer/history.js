// An equity history: the firm's value against its debt, and its distance to default over time.

import { solve } from "../common/api.js";
import { Chart } from "../common/chart.js";
import { button, byId, element, figures, warningItems } from "../common/dom.js";
import { checkField, choiceField, folded, grid, section, textField } from "../common/fields.js";
import { controlAt, fill, watch } from "../common/forms.js";
import { inWords, labelsOf, problemInWords } from "../common/messages.js";
import { counted, fixed, money, percent } from "../common/numbers.js";
import { Query } from "../common/query.js";
import { ReadingOptions } from "../common/reading.js";
import { progressOf, Status } from "../common/status.js";
import * as uploads from "../common/uploads.js";

const OPTIONS = /^[a-z_]+$/; // an error in `debt.12` is the file's, and not the option's

async function estimate({ file, options }, waiting) {
  const data = uploads.formData([["file", file], ["daily_values", true], ...options]);
  const { result } = await solve("v1/estimate", data, { ...waiting, parse: uploads.parseApart });
  return result.firms ? result : { firms: [{ estimate: result }], warnings: [] };
}

export function startHistory() {
  const [form, select] = [byId("history-inputs"), byId("firm")];
  const query = new Query(estimate, render);
  const reading = new ReadingOptions("Px=price");
  const fileName = element("span", { className: "file-name" });
  const remediesOf = (errors) => reading.remedies(errors, labelsOf(form));
  const controlOf = (field) => OPTIONS.test(field) && controlAt(form, field);
  const status = new Status(byId("history-status"), form, { controlOf, remediesOf });
  const values = new Chart(byId("value-history"), { xTitle: "Years" });
  const distances = new Chart(byId("distance-history"), { xTitle: "Years", leastRange: 0.1 });
  let [file, result] = [null, null];

  function update() {
    if (file) query.update({ file, options: uploads.optionsOf(form) });
  }

  function render() {
    status.show([query]);
    byId("history-progress").replaceChildren(...progressOf(query.waiting));
    byId("history-results").ariaBusy = String(Boolean(query.waiting));
    byId("history-intro").hidden = Boolean(query.result);
    byId("history-report").hidden = !query.result;
    byId("history-report").classList.toggle("stale", query.isStale);
    if (result === query.result) return;
    result = query.result;
    if (!result) return;
    const { firms } = result;
    const names = firms.map(({ id, error }) => `${id ?? ""}${error ? " (failed)" : ""}`);
    const kept = names.indexOf(select.value);
    select.replaceChildren();
    for (const name of names) select.add(new Option(name, name));
    select.selectedIndex = Math.max(kept, 0);
    const failed = firms.filter((firm) => firm.error).length;
    byId("firm-count").textContent = `${counted(firms.length, "firm")}, ${fixed(failed)} failed`;
    byId("firms").hidden = firms[0].id === undefined;
    showFirm();
  }

  function showFirm() {
    const { estimate: firm, error } = result.firms[select.selectedIndex];
    const labelOf = labelsOf(form);
    const warnings = [...result.warnings, ...(firm?.warnings ?? [])];
    const notes = warnings.map(({ message }) => inWords(message, labelOf));
    if (error) notes.push(problemInWords(error, labelOf));
    if (firm && !firm.values.length)
      notes.push("The file is too long to plot this firm: open it alone.");
    byId("history-warnings").replaceChildren(...warningItems(notes.map((note) => [note])));
    byId("history-remedies").replaceChildren(...remediesOf(error?.errors ?? []));
    byId("history-figures").hidden = !firm;
    byId("history-charts").hidden = !firm?.values.length;
    if (!firm) return;
    byId("history-figures").replaceChildren(...figures(headline(firm, query.answered.options)));
    byId("rolling-legend").hidden = !firm.rolling;
    const line = (y, colour, x = firm.dates ?? firm.times) => ({ x, y, colour, mode: "lines" });
    const rolling = (of) => firm.rolling.map(of);
    values.draw([line(firm.values, 1), line(firm.debts, 2)]);
    distances.draw([
      line(firm.distances_to_default, 3),
      ...(firm.rolling
        ? [
            line(
              rolling((p) => p.distance_to_default),
              4,
              rolling((p) => p.date ?? p.time),
            ),
          ]
        : []),
    ]);
  }

  /** One history is read at a time, so any other files are named as not used. */
  function take([first, ...others]) {
    if (file) reading.clear();
    file = first;
    fileName.textContent = file.name;
    const unused = others.map(({ name }) => name).join(", ");
    byId("history-unused").hidden = !unused;
    byId("history-unused").textContent = `Not used: ${unused}. One history is read at a time.`;
    query.reset();
    update();
  }

  async function loadExample() {
    fill(form, new Map());
    take([await uploads.exampleFile("history.csv")]);
  }

  const example = button("Load the example history", loadExample, { className: "link" });
  const target = element(
    "div",
    { className: "drop" },
    "Drop a CSV or xlsx file here",
    ...uploads.chooser("Choose a history", take),
    fileName,
    example,
  );
  form.append(section("Equity history", target), section("", optionFields(reading)));
  watch(form, update);
  uploads.acceptDrops(byId("issuer"), (files) => {
    take(files);
    byId("history").scrollIntoView();
  });
  select.addEventListener("input", showFirm);
}

function optionFields(reading) {
  const field = (name, label, unit, hint, placeholder) =>
    textField(name, label, { unit, hint, placeholder });
  const estimators = [
    ["", "Iterative (KMV)"],
    ["maximum_likelihood", "Likelihood (Duan)"],
  ];
  return grid(
    field("rate", "Rate", "percent", "The riskless rate, if the file has none.", "from the file"),
    field(
      "debt",
      "Debt",
      "plain",
      "In the money of the equity, if the file has none.",
      "from the file",
    ),
    folded(
      "How to estimate",
      choiceField("estimator", "Estimator", estimators, { wide: true }),
      field("horizon", "Horizon, years", "plain", "Time to the debt's maturity.", "1"),
      field(
        "drift",
        "Drift",
        "percent",
        "The assets' expected return, in place of its noisy estimate.",
        "estimated",
      ),
      field(
        "window",
        "Rolling window",
        "plain",
        "Observations in each estimate of a rolling series.",
        "none",
      ),
      field("observations_per_year", "Rows a year", "plain", "For a file without dates.", "252"),
      checkField("net_of_debt_changes", "Net of changes in the debt"),
    ),
    reading.node,
  );
}

function headline(firm, options) {
  const { horizon = 1, drift } = Object.fromEntries(options);
  const error = (name) => `standard error ${percent(firm.std_error[name], 1)}`;
  const within = `real-world, in ${horizon} ${horizon === 1 ? "year" : "years"}`;
  return [
    ["Firm value", money(firm.value), firm.dates?.at(-1) ?? "at the last observation"],
    ["Asset volatility", percent(firm.volatility, 1), error("volatility")],
    ["Estimated drift", percent(firm.drift, 1), error("drift")],
    [
      "Distance to default",
      fixed(firm.distance_to_default, 2),
      `at ${drift === undefined ? "that drift" : `a drift of ${percent(drift, 1)}`}`,
    ],
    ["Default probability", percent(firm.default_probability), within],
  ];
}
