// A priced book, as abridge.js leaves it, as a list of cards.

import { button, element } from "../common/dom.js";
import { groupsCard, issuersCard, keyRatesCard } from "./breakdowns.js";
import { readingCard } from "./headings.js";
import { lossCard } from "./loss.js";
import { failuresCard, warningsCard } from "./notes.js";
import { goTo } from "./parts.js";
import { Positions, positionsCard } from "./positions.js";
import { basisCard, issuerCard } from "./spreads.js";
import { summaryCard } from "./summary.js";
import { termsCard } from "./terms.js";

/**
 * `inputs` joins the report to the form. It has `labelOf(path)`, `remediesOf(errors)`,
 * `meaningField(heading)` and `groupBy(column)`.
 */
export function reportOf(result, inputs) {
  const book = { ...result, positions: new Positions(result.positions) };
  const links = {
    ...inputs,
    showIssuer: (id) => issuer.show(id),
    showPositions: (path, value) => positions.show(path, value),
  };
  const [issuer, positions] = [issuerCard(book, links), positionsCard(book, links)];
  const first = [
    failuresCard,
    warningsCard,
    lossCard,
    groupsCard,
    keyRatesCard,
    basisCard,
    issuersCard,
  ];
  const cards = [
    ...first.map((cardOf) => cardOf(book, links)),
    issuer?.node,
    positions?.node,
    readingCard(book, links),
    termsCard(book, links),
  ].filter(Boolean);
  return [summaryCard(book, links), contents(cards), ...cards];
}

function contents(cards) {
  const link = (card) =>
    button(card.querySelector("h2").textContent, () => goTo(card), { className: "link" });
  const properties = {
    className: "actions contents",
    role: "navigation",
    ariaLabel: "The report's parts",
  };
  return element("div", properties, ...cards.map(link));
}
