// Bonds against their issuers' curves: the richest and the cheapest, and all those of one issuer.

import { chartFigure } from "../common/chart.js";
import { element, small, swatch, warningItems } from "../common/dom.js";
import { inWords, problemInWords } from "../common/messages.js";
import { fixed, signed } from "../common/numbers.js";
import { pagedTable, table, textColumn } from "../common/table.js";
import { issuerColumn } from "./breakdowns.js";
import { card, goTo, note, riskColumns, sideBySide, subheading } from "./parts.js";
import { assumptionsColumn, instrumentColumns } from "./positions.js";

const LISTED = 10;
const LEAST_BASIS = 0.05; // bp: a smaller one would show as 0
const DAY = 86_400_000; // milliseconds

let plot; // made once, since a Chart listens to the page for good

export function basisCard({ positions }, links) {
  const [basis, oas] = ["basis_bp", "oas_bp"].map((field) => positions.at(`instrument.${field}`));
  const [issuer, assumed] = [
    issuerColumn(positions.at("issuer"), links),
    assumptionsColumn(positions),
  ];
  const ordered = positions.all
    .filter((i) => Math.abs(basis(i)) >= LEAST_BASIS)
    .sort((a, b) => basis(a) - basis(b));
  if (!ordered.length) return null;
  const row = (i) => [
    [
      issuer.show(issuer.value(i), i)[0],
      small([positions.nameOf(i), assumed.show(assumed.value(i))].filter(Boolean).join(" · ")),
    ],
    fixed(oas(i), 1),
    signed(basis(i), 1),
  ];
  const list = (title, bonds) =>
    element(
      "div",
      {},
      subheading(title),
      table(title, ["Bond", "OAS, bp", "Basis, bp"], bonds.map(row), (i) => !i),
    );
  return card(
    "basis",
    "Rich and cheap",
    true,
    sideBySide(
      list(
        "Richest",
        ordered.slice(0, LISTED).filter((i) => basis(i) < 0),
      ),
      list(
        "Cheapest",
        ordered
          .slice(-LISTED)
          .reverse()
          .filter((i) => basis(i) > 0),
      ),
    ),
    note(
      "The basis is a bond's OAS less its OAS on its issuer's default curve. A large one may also " +
        "mean a stale price, a junior bond, or terms that the file does not give.",
    ),
  );
}

/** Each bond's OAS at its price, and the line through the same bonds' OAS on the issuer's curve. */
function spreadSeries({ positions, terms }, held) {
  const [oas, basis, maturity, workout] = ["oas_bp", "basis_bp", "maturity", "workout_date"].map(
    (field) => positions.at(`instrument.${field}`),
  );
  const years = (i) =>
    workout(i)
      ? (Date.parse(workout(i)) - Date.parse(terms.valuation_date)) / DAY / 365
      : maturity(i);
  const bonds = held
    .filter((i) => oas(i) !== null && years(i) !== null)
    .sort((a, b) => years(a) - years(b));
  const marked = bonds.filter((i) => basis(i) !== null);
  return [
    {
      x: bonds.map(years),
      y: bonds.map((i) => oas(i) - basis(i)),
      names: bonds.map(positions.nameOf),
      colour: 1,
    },
    {
      x: marked.map(years),
      y: marked.map(oas),
      names: marked.map(positions.nameOf),
      colour: 2,
      mode: "markers",
    },
  ];
}

/** {node, show}. `show(id)` leads to that issuer. It opens on the one with the most positions. */
export function issuerCard(book, { labelOf }) {
  const { issuers, positions } = book;
  if (!issuers?.length) return null;
  plot ??= chartFigure("issuer-spreads", "Option-adjusted spread", "basis points", {
    xTitle: "Years to the workout date",
    fromZero: false,
    leastRange: 20,
  });
  const sorted = issuers.toSorted((a, b) => a.id.localeCompare(b.id));
  const select = element(
    "select",
    { id: "issuer-choice" },
    ...sorted.map(({ id }) => new Option(id, id)),
  );
  const legend = element(
    "p",
    { className: "legend" },
    element("span", {}, swatch(1), "On the issuer's curve"),
    element("span", {}, element("i", { className: "colour-2 ring" }), "At the bonds' prices"),
    small("The line is uneven where coupons differ, since a default costs a dearer bond more."),
  );
  const [bonds, warnings] = [
    element("div"),
    element("ul", { className: "warnings", ariaLabel: "Warnings" }),
  ];

  function draw() {
    const [issuer, issuerOf] = [sorted[select.selectedIndex], positions.at("issuer")];
    const held = positions.all.filter((i) => issuerOf(i) === issuer.id);
    const series = spreadSeries(book, held);
    plot.figure.hidden = legend.hidden = !series[0].x.length;
    plot.chart.draw(series);
    const columns = [
      textColumn("Id", positions.nameOf),
      ...instrumentColumns(book, held),
      ...riskColumns(book, held, positions.at),
      assumptionsColumn(positions),
    ];
    bonds.replaceChildren(held.length ? pagedTable("The issuer's positions", columns, held) : "");
    const notes = issuer.warnings.map(({ message }) => inWords(message, labelOf));
    if (issuer.error) notes.push(problemInWords(issuer.error, labelOf));
    warnings.replaceChildren(...warningItems(notes.map((text) => [text])));
  }

  function show(id) {
    select.value = id;
    draw();
    goTo(node);
  }

  const label = element("label", { htmlFor: select.id }, "Issuer");
  const tools = element("div", { className: "actions tools", oninput: draw }, label, select);
  const node = card("one-issuer", "One issuer", true, tools, plot.figure, legend, warnings, bonds);
  select.value = issuers.reduce((most, one) => (one.priced > most.priced ? one : most)).id;
  draw();
  return { node, show };
}
