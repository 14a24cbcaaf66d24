// A priced book, as abridge.js leaves it, in cards: totals, problems, issuers, positions, reading.

import { bar, element, figures, small, words } from "../common/dom.js";
import { counted, fixed, money, percent } from "../common/numbers.js";
import { pagedTable } from "../common/table.js";

const RISKS = [
  ["equity_delta", "Equity delta", "equity up 1%"],
  ["vega", "Vega", "equity vol up 1 point"],
  ["dv01", "DV01", "rates up 1 bp"],
  ["cs01", "CS01", "credit quotes up 1 bp"],
  ["jump_to_default", "Jump to default", "a default now"],
];
const NOT_FORECASTS =
  "Risk and scenarios are the model's responses, not forecasts; for banks they run high.";

/** `remediesOf(errors)` gives the buttons that would settle failed rows. */
export function reportOf(result, remediesOf) {
  const cards = [totalsCard, failuresCard, issuersCard, warningsCard, positionsCard, readingCard];
  return cards.map((cardOf) => cardOf(result, remediesOf)).filter(Boolean);
}

const note = (text) => text && element("p", { className: "note" }, text);
const text = (title, value) => ({ title, value, isText: true });
const largest = (records, value) =>
  records.reduce((most, r) => Math.max(most, Math.abs(value(r) ?? 0)), 0);
const firstOf = (shown, all) =>
  shown < all && `These are the first ${fixed(shown)} of ${fixed(all)}; the report has them all.`;

/** A column of money, with the same decimals all the way down. */
function amounts(title, records, value, hint) {
  const scale = largest(records, value);
  return { title, hint, value, show: (amount) => money(amount, scale) };
}

function card(id, title, isOpen, ...children) {
  const summary = element("summary", {}, element("h2", {}, title));
  return element("details", { id, className: "card", open: isOpen }, summary, ...children);
}

function totalsCard({ totals, issuers, assumedDate }) {
  const { value, std_error, priced, failed, risk, scenarios = [] } = totals;
  const held = `${counted(priced, "position")}${issuers ? `, ${counted(issuers.length, "issuer")}` : ""}`;
  const ofValue = (change) =>
    change !== null && value > 0 && `${percent(change / value, 1)} of the value`;
  const items = [
    ["Value", money(value), held],
    ...(std_error ? [["Standard error", money(std_error), "at most"]] : []),
    ...scenarios.map(({ name, change }) => [name, money(change), ofValue(change)]),
    ...(risk ? RISKS.map(([field, title, move]) => [title, money(risk[field]), move]) : []),
  ];
  const missing = `${counted(failed, "position")} failed, and ${failed === 1 ? "is" : "are"} missing from the totals.`;
  return element(
    "section",
    { id: "totals", className: "card", ariaLabel: "Totals" },
    element("dl", { className: "figures" }, ...figures(items)),
    failed > 0 && element("p", { className: "error" }, missing),
    note(assumedDate && `The file has no date, so it is valued today, ${assumedDate}.`),
    note((risk || scenarios.length > 0) && NOT_FORECASTS),
    note(
      !issuers && "Each row of this book states its own model, so the terms do not apply to it.",
    ),
  );
}

function failuresCard({ failed, totals, issuers }, remediesOf) {
  if (!failed.length) return null;
  const columns = [
    { title: "Position", value: (row) => row.place, show: (place) => `#${place}` },
    text("Id", (row) => row.id),
    ...(issuers ? [text("Issuer", (row) => row.issuer)] : []),
    text("Why", (row) => row.error.detail),
  ];
  return card(
    "failed",
    `Failed rows (${fixed(totals.failed)})`,
    true,
    element(
      "div",
      { className: "actions" },
      ...remediesOf(failed.flatMap((row) => row.error.errors ?? [])),
    ),
    pagedTable("Failed rows", columns, failed),
    note(firstOf(failed.length, totals.failed)),
  );
}

function scenarioColumns(records, { scenarios = [] }, withBars) {
  return scenarios.map(({ name }, i) => {
    const value = (record) => record.scenarios[i]?.change;
    const column = amounts(name, records, value);
    const scale = largest(records, value) || 1;
    const barOf = (change) =>
      bar(Math.abs(change ?? 0) / scale, change < 0 ? "colour-2" : "colour-3");
    return withBars && i === 0 ? { ...column, show: (v) => [column.show(v), barOf(v)] } : column;
  });
}

const riskColumns = (records, { risk }) =>
  risk
    ? RISKS.map(([field, title, move]) =>
        amounts(title, records, (r) => r.risk?.[field], `For ${move}`),
      )
    : [];

function issuersCard({ issuers, totals }) {
  if (!issuers?.length) return null;
  const remark = ({ error, failed }) =>
    error ? "not fitted" : failed > 0 && `${counted(failed, "row")} failed`;
  const columns = [
    { ...text("Issuer", (issuer) => issuer.id), show: (id, issuer) => [id, small(remark(issuer))] },
    amounts("Value", issuers, (issuer) => issuer.value),
    {
      title: "Default, 1Y",
      hint: "Risk-neutral probability of default within a year",
      value: (issuer) => issuer.default_probability_1y,
      show: (probability) => percent(probability),
    },
    ...scenarioColumns(issuers, totals, true),
    ...riskColumns(issuers, totals),
  ];
  return card("by-issuer", "By issuer", true, pagedTable("Issuers", columns, issuers));
}

function warningsCard({ reading, issuers = [], positionWarnings }) {
  const warnings = [
    ...(reading?.warnings ?? []).map(({ message }) => ["The file", message]),
    ...issuers.flatMap(({ id, warnings: own }) => own.map(({ message }) => [id, message])),
    ...positionWarnings.map(({ id, others, message }) => [
      others ? `${id} and ${fixed(others)} more` : id,
      message,
    ]),
  ];
  if (!warnings.length) return null;
  const columns = [text("About", ([about]) => about), text("Warning", ([, message]) => message)];
  return card(
    "book-warnings",
    `Warnings (${fixed(warnings.length)})`,
    true,
    pagedTable("Warnings", columns, warnings),
  );
}

function positionsCard({ positions, totals, issuers }) {
  if (!positions.length) return null;
  const figure = (title, show, ...fields) => ({
    title,
    show,
    value: (row) =>
      fields.map((field) => (row.instrument ?? row.result)[field]).find((v) => v !== undefined),
  });
  const columns = [
    text("Id", (row) => row.id ?? `#${row.place}`),
    ...(issuers ? [text("Issuer", (row) => row.issuer)] : []),
    amounts("Notional", positions, (row) => row.notional),
    amounts("Value", positions, (row) => row.value),
    figure("Clean price", (price) => fixed(price, 2), "clean_price_per_100"),
    figure("Spread, bp", (spread) => fixed(spread, 1), "spread_bp", "par_spread_bp"),
    figure("Default by maturity", (probability) => percent(probability), "default_probability"),
    ...scenarioColumns(positions, totals, false),
  ];
  const [title, rest] = [
    `Positions (${fixed(totals.priced)})`,
    note(firstOf(positions.length, totals.priced)),
  ];
  return card("positions", title, !issuers, pagedTable("Positions", columns, positions), rest);
}

function readingCard({ reading }) {
  if (!reading?.headings.length) return null;
  const { headings, skipped } = reading;
  const several = headings.some(({ table }) => table !== "positions");
  const tableColumn = several ? [text("Table", (line) => line.table)] : [];
  const meaning = ({ read_as, field }) =>
    read_as === "input" ? field : { text: "carried as text", ignored: "ignored" }[read_as];
  const headingColumns = [
    text("Heading", (one) => one.heading),
    ...tableColumn,
    text("Cell", (one) => one.cell),
    text("Read as", meaning),
    text("Unit", (one) => one.unit),
  ];
  const lineColumns = [
    { title: "Skipped row", value: (line) => line.row, show: String },
    ...tableColumn,
    text("Taken for", (line) => words(line.reason)),
    text("Begins", (line) => line.text),
  ];
  return card(
    "reading",
    "How the file was read",
    true,
    pagedTable("Headings", headingColumns, headings),
    skipped.length
      ? pagedTable("Skipped lines", lineColumns, skipped)
      : note("No line was skipped."),
  );
}
