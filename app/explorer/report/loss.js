// A book's credit VaR: the distribution of its loss, who causes the tail, and what was assumed.

import { chartFigure } from "../common/chart.js";
import { element, figures } from "../common/dom.js";
import { counted, fixed, money, percent } from "../common/numbers.js";
import { pagedTable, table } from "../common/table.js";
import { groupColumn, groupsByColumn, issuerColumn } from "./breakdowns.js";
import {
  amounts,
  card,
  confidenceName,
  inObject,
  note,
  percents,
  subheading,
  withBars,
} from "./parts.js";

const LISTED = 10; // contributors on a page
const STANDARD_ERRORS = 1.96; // in half of a 95% interval

let plot; // made once, since a Chart listens to the page for good

export function lossCard(book, links) {
  const { loss, issuers } = book;
  if (!loss) return null;
  const missing = `${counted(loss.missing_positions, "failed position")} ${loss.missing_positions === 1 ? "is" : "are"} not in the loss: see the failed rows.`;
  return card(
    "loss",
    "Credit VaR",
    true,
    element("dl", { className: "figures" }, ...figures(headline(loss))),
    note(
      "A loss is positive, and counts from zero and not from its mean. ± is the simulation's 95% interval.",
    ),
    loss.missing_positions > 0 && element("p", { className: "error" }, missing),
    ...distribution(loss),
    subheading("Who causes the shortfall"),
    contributors(
      "Contributions by issuer",
      issuerColumn((issuer) => issuer.id, links),
      issuers,
      loss,
    ),
    ...groupsByColumn(book).map(([by, groups]) =>
      contributors(`Contributions by ${by}`, groupColumn(by, links), groups, loss),
    ),
    subheading("What it assumes"),
    table("Assumptions of the loss", ["Assumption", "As used"], assumptionRows(loss), () => true),
  );
}

function headline({ expected_loss, expected_default_loss, std, measures }) {
  const tail = measures.flatMap((measure) =>
    Object.entries({ value_at_risk: "VaR", expected_shortfall: "Shortfall" }).map(
      ([field, name]) => [
        `${name} ${confidenceName(measure.confidence)}`,
        money(measure[field]),
        `± ${money(STANDARD_ERRORS * measure.std_error[field], Math.abs(measure[field]))}`,
      ],
    ),
  );
  return [
    ["Expected loss", money(expected_loss), `${money(expected_default_loss)} by defaults`],
    ["Standard deviation", money(std)],
    ...tail,
  ];
}

function distribution({ histogram: { edges, probabilities, below, above }, measures }) {
  plot ??= chartFigure("loss-distribution", "Probability of each loss", "on a log scale", {
    xTitle: "Loss, in money",
    isLog: true,
  });
  const y = [...probabilities.map((probability) => probability || null), null];
  const rules = measures.map((one) => [one.value_at_risk, `VaR ${confidenceName(one.confidence)}`]);
  plot.chart.draw([{ x: edges, y, colour: 1, mode: "bars" }], rules);
  const outside = [
    below > 0 && `${percent(below, 3)} of the outcomes lie to the left of the chart.`,
    above > 0 && `${percent(above, 3)} of the outcomes lie to the right of the chart.`,
  ];
  return [plot.figure, note(outside.filter(Boolean).join(" "))];
}

/** The issuers or the groups, with the largest part of the highest confidence's shortfall first. */
function contributors(label, nameColumn, all, { measures }) {
  const highest = measures.reduce((a, b) => (b.confidence > a.confidence ? b : a));
  const partOf = (measure) => inObject(`loss.shortfall_contributions.${measures.indexOf(measure)}`);
  const part = partOf(highest);
  const records = all.filter((record) => record.loss).sort((a, b) => part(b) - part(a));
  const shortfalls = measures.map((measure) => {
    const column = amounts(
      `Shortfall ${confidenceName(measure.confidence)}`,
      records,
      partOf(measure),
    );
    return measure === highest ? withBars(column, records) : column;
  });
  const share = (record) =>
    highest.expected_shortfall ? part(record) / highest.expected_shortfall : null;
  const columns = [
    nameColumn,
    ...shortfalls,
    {
      ...percents("Share", share, `Of the ${confidenceName(highest.confidence)} shortfall`),
      show: (s) => percent(s, 1),
    },
    amounts("Value", records, (record) => record.value),
    {
      ...percents(
        "Default",
        inObject("loss.default_probability"),
        "The probability used, to the horizon",
      ),
      show: (p) => percent(p, 3),
    },
    amounts("Expected loss", records, inObject("loss.expected_loss")),
  ];
  return pagedTable(label, columns, records, LISTED);
}

function assumptionRows({ assumptions: used, paths, seed }) {
  const issuers = (count) => counted(count, "issuer");
  const [own, factor] = [used.issuers_with_own_probability, used.default_probability_factor];
  const probabilities = [
    own > 0 && `stated for ${issuers(own)}`,
    factor !== null &&
      `${factor} × the curve's risk-neutral one for ${issuers(used.issuers - own)}`,
  ];
  const apart = used.issuers_without_sector
    ? `; ${fixed(used.issuers_without_sector)} in no sector`
    : "";
  const ownVolatilities = used.issuers_with_own_spread_volatility;
  const spreads =
    used.spread_volatility === null
      ? "do not move: only defaults count"
      : `move with a volatility of ${percent(used.spread_volatility, 1)} a year` +
        (ownVolatilities ? `, or their own for ${issuers(ownVolatilities)}` : "");
  return [
    [
      "Horizon",
      `${used.horizon} ${used.horizon === 1 ? "year" : "years"}; nothing ages, and nothing earns carry`,
    ],
    ["Default probabilities", probabilities.filter(Boolean).join("; ")],
    ["Spreads", spreads],
    [
      "Copula",
      used.copula === "gaussian"
        ? "Gaussian"
        : `Student t, with ${used.degrees_of_freedom} degrees of freedom`,
    ],
    [
      "Correlation",
      `${used.correlation} between two issuers, and ${used.sector_correlation} within a sector`,
    ],
    ["Issuers", `${fixed(used.issuers)}, in ${counted(used.sectors, "sector")}${apart}`],
    [
      "Recoveries",
      used.recovery_std
        ? `random, with a standard deviation of ${used.recovery_std} of the face`
        : "fixed",
    ],
    [
      "Simulation",
      `${counted(paths, "path")} from seed ${seed}` +
        (used.tolerance ? `, for a tolerance of ${used.tolerance}` : ""),
    ],
  ];
}
