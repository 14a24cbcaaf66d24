// The head of a book's report: its value, yield, spread, duration, risk and scenarios.

import { button, element, figures, words } from "../common/dom.js";
import { counted, fixed, money, percent } from "../common/numbers.js";
import { note, RISKS } from "./parts.js";
import { termsInBrief } from "./terms.js";

const NOT_FORECASTS =
  "Responses to equity are the model's, not forecasts; for banks they run high.";

const row = (items) =>
  items.length > 0 && element("dl", { className: "figures" }, ...figures(items));

export function summaryCard(book, { showPositions }) {
  const { totals, issuers, summary, assumedDate } = book;
  const { failed } = totals;
  const missing = `${counted(failed, "position")} failed, and ${failed === 1 ? "is" : "are"} missing from the totals.`;
  const assumption = ({ code, share, positions }) =>
    element(
      "li",
      {},
      button(words(code), () => showPositions("assumptions", code), { className: "link" }),
      ` for ${percent(share, 1)} of the value, in ${counted(positions, "position")}`,
    );
  return element(
    "section",
    { id: "totals", className: "card", ariaLabel: "Totals" },
    row(levels(book)),
    row(changes(totals)),
    failed > 0 && element("p", { className: "error" }, missing),
    assumedDate &&
      element(
        "p",
        { className: "notice" },
        `The file has no date, so it is valued today, ${assumedDate}.`,
      ),
    element(
      "ul",
      { className: "warnings", ariaLabel: "Assumptions" },
      ...(summary?.assumptions ?? []).map(assumption),
    ),
    note(termsInBrief(book)),
    note(typeof totals.risk?.equity_delta === "number" && NOT_FORECASTS),
    note(
      !issuers && "Each row of this book states its own model, so the terms do not apply to it.",
    ),
  );
}

function levels({ totals: { value, std_error, priced }, issuers, summary, terms }) {
  const held = `${counted(priced, "position")}${issuers ? `, ${counted(issuers.length, "issuer")}` : ""}`;
  const mean = (title, field, show, remark) =>
    typeof summary?.[field] === "number" && [title, show(summary[field]), remark];
  const years = (duration) => fixed(duration, 2);
  return [
    ["Value", money(value), [terms?.base_currency, held].filter(Boolean).join(", ")],
    std_error > 0 && ["Standard error", money(std_error), "at most"],
    summary?.cash && ["Cash", money(summary.cash), "within the value"],
    mean("Yield to worst", "yield_to_worst", percent, "mean of the bonds"),
    mean("OAS", "oas_bp", (spread) => `${fixed(spread, 1)} bp`, "mean of the bonds"),
    mean("Modified duration", "modified_duration", years, "years"),
    mean("Effective duration", "effective_duration", years, "years"),
    mean("Spread duration", "spread_duration", years, "years"),
  ].filter(Boolean);
}

function changes({ value, risk, scenarios = [] }) {
  const ofValue = (change) =>
    change !== null && value > 0 && `${percent(change / value, 1)} of the value`;
  const known = RISKS.filter(([field]) => typeof risk?.[field] === "number");
  return [
    ...scenarios.map(({ name, change }) => [name, money(change), ofValue(change)]),
    ...known.map(([field, title, move]) => [title, money(risk[field]), move]),
  ];
}
