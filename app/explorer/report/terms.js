// The terms on which a book was valued, as the service states them.

import { words } from "../common/dom.js";
import { percent } from "../common/numbers.js";
import { table } from "../common/table.js";
import { card, tenorName } from "./parts.js";

// These have cards of their own, or rows that are written out below.
const SHOWN_APART = ["rates", "curves", "files", "options", "loss", "scenarios", "risk"];

const curvesOf = ({ rates, curves }) => Object.entries(curves ?? (rates ? { "": rates } : {}));
const isEmpty = (value) =>
  value === null || (typeof value === "object" && !Object.keys(value).length);

/** The service states any curve as its zero rates, however it was given. */
function ratesOf({ type, rate, tenors, zero_rates }) {
  if (type === "flat") return percent(rate, 3);
  const point = (years, i) => `${tenorName(+years.toFixed(3))} ${percent(zero_rates[i], 3)}`;
  return tenors.map(point).join(", ");
}

/** Any JSON value as a line of text. */
function plain(value) {
  if (Array.isArray(value)) return value.map(plain).join(", ");
  if (typeof value !== "object") return String(value);
  const given = Object.entries(value).filter(([, part]) => !isEmpty(part));
  return given.map(([name, part]) => `${name.replaceAll("_", " ")} ${plain(part)}`).join("; ");
}

/** A scenario's moves, less those that move nothing. */
function movesOf({ name, ...moves }) {
  const isMade = ([field, move]) => (field === "spread_factor" ? move !== 1 : move);
  return plain(Object.fromEntries(Object.entries(moves).filter(isMade))) || "no move";
}

export function termsInBrief({ terms }) {
  if (!terms) return null;
  const { valuation_date, rates, curves, files } = terms;
  const day = valuation_date ? ` at ${valuation_date}` : "";
  if (rates?.type === "flat") return `Valued${day} on a flat rate of ${ratesOf(rates)}.`;
  const which = curves ? `curves for ${Object.keys(curves).join(", ")}` : "curve";
  return `Valued${day} on the ${which} in ${files.curve ?? "the book"}.`;
}

export function termsCard({ terms }, { labelOf }) {
  if (!terms) return null;
  const others = Object.entries(terms).filter(
    ([name, value]) => !SHOWN_APART.includes(name) && !isEmpty(value),
  );
  const rows = [
    ...Object.entries(terms.files).map(([name, file]) => [`File of ${name}`, file]),
    ...curvesOf(terms).map(([code, curve]) => [
      `${code} Zero rates, continuous`.trim(),
      ratesOf(curve),
    ]),
    ...terms.scenarios.map((scenario) => [`Scenario ${scenario.name}`, movesOf(scenario)]),
    ...[...Object.entries(terms.options), ...others].map(([name, value]) => [
      labelOf(name) ?? words(name),
      plain(value),
    ]),
  ];
  return card(
    "book-terms",
    "Terms",
    false,
    table("Terms", ["Term", "As used"], rows, () => true),
  );
}
