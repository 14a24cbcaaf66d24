// What the cards of a book's report share: their frame, and their columns of money and of risk.
// A column's `at(path)` gives the function that reads that path, such as risk.dv01, from a record.

import { bar, element } from "../common/dom.js";
import { fixed, money, percent } from "../common/numbers.js";

export const RISKS = [
  ["dv01", "DV01", "rates up 1 bp"],
  ["cs01", "CS01", "spreads up 1 bp"],
  ["equity_delta", "Equity delta", "equity up 1%"],
  ["vega", "Vega", "equity vol up 1 point"],
  ["jump_to_default", "Jump to default", "a default now"],
];

export const note = (text) => text && element("p", { className: "note" }, text);
export const subheading = (text) => element("h3", {}, text);
export const sideBySide = (...children) => element("div", { className: "pair" }, ...children);
export const tenorName = (years) => (years < 1 ? `${+(12 * years).toFixed(1)}M` : `${years}Y`);
export const confidenceName = (confidence) => `${+(100 * confidence).toFixed(4)}%`;

export function card(id, title, isOpen, ...children) {
  const summary = element("summary", {}, element("h2", {}, title));
  return element("details", { id, className: "card", open: isOpen }, summary, ...children);
}

/** Open a card, and bring it to the top of the window with the focus on its title. */
export function goTo(node) {
  node.open = true;
  node.scrollIntoView();
  node.querySelector("summary").focus({ preventScroll: true });
}

/** The `at` of records that are objects as the API gives them. */
export function inObject(path) {
  const keys = path.split(".");
  return (record) => keys.reduce((part, key) => part?.[key], record) ?? null;
}

const largest = (records, value) =>
  records.reduce((most, record) => Math.max(most, Math.abs(value(record) ?? 0)), 0);

/** A column of money, with the same decimals all the way down. */
export function amounts(title, records, value, hint) {
  const scale = largest(records, value);
  return { title, hint, value, show: (amount) => money(amount, scale), isOptional: true };
}

/** The same column, with a bar beside each amount. */
export function withBars(column, records) {
  const scale = largest(records, column.value) || 1;
  const barOf = (amount) => bar(Math.abs(amount) / scale, amount < 0 ? "colour-2" : "colour-1");
  return { ...column, show: (amount) => [column.show(amount), barOf(amount)] };
}

export const decimals = (title, value, digits, hint) => ({
  title,
  value,
  hint,
  show: (number) => fixed(number, digits),
  isOptional: true,
});

export const percents = (title, value, hint) => ({
  title,
  value,
  hint,
  show: (share) => percent(share),
  isOptional: true,
});

/** The columns of the scenarios, the risk and the key rates that this book has. */
export function riskColumns({ totals, terms }, records, at = inObject) {
  const column = (title, path, hint) => amounts(title, records, at(path), hint);
  return [
    ...(totals.scenarios ?? []).map(({ name }, i) => column(name, `scenarios.${i}.change`)),
    ...RISKS.map(([field, title, move]) => column(title, `risk.${field}`, `For ${move}`)),
    ...(terms?.key_rates ?? []).map((years, i) =>
      column(`DV01 ${tenorName(years)}`, `risk.key_rate_dv01.${i}`),
    ),
  ];
}
