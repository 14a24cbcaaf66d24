// The service's messages on an issuer, in the words of its form.

import { byId, words } from "../common/dom.js";
import { inWords, labelsOf } from "../common/messages.js";

const FROM_THE_BOND = "There is no CDS quote, so the default curve is fitted to the bond's price.";
const PRICES = ["", ".quoted_spread_bp", ".upfront"];
const LABELS = [
  ["process.volatility", "Asset volatility"],
  ["process.value", "Firm value"],
  ["recovery.of_firm_value", "Recovery, as a share of the assets"],
  ["debt.classes", "Classes of debt"],
  ["instrument.call_schedule", "Its calls"],
];

/** A [path, label] for what this request holds but no control names. A quote goes by its tenor. */
export const otherLabels = (request) => [
  ...LABELS,
  ...request.market.cds.flatMap(({ tenor }, i) =>
    PRICES.map((price) => [`market.cds.${i}${price}`, `CDS ${tenor}`]),
  ),
  ...(request.scenarios ?? []).map(({ name }, i) => [`scenarios.${i}`, words(name)]),
];

/** The function that gives the label of a path in this request. */
export const labelsIn = (request) => labelsOf(byId("issuer-inputs"), otherLabels(request));

/** The warnings of a Query's last result. */
export function warningsOf({ result, answered }) {
  if (!result) return [];
  const isMarked = answered.positions.some((position) => position.clean_price_per_100);
  return [
    ...(isMarked && !answered.market.cds.length ? [FROM_THE_BOND] : []),
    ...result.warnings.map(({ message }) => inWords(message, labelsIn(answered))),
  ];
}
