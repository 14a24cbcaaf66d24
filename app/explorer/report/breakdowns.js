// A book's totals, split by group, by key rate and by issuer.

import { button, element, small } from "../common/dom.js";
import { counted, percent } from "../common/numbers.js";
import { pagedTable, textColumn } from "../common/table.js";
import {
  amounts,
  card,
  decimals,
  inObject,
  note,
  percents,
  riskColumns,
  tenorName,
  withBars,
} from "./parts.js";

const MOST_GROUPS = 100; // a column with more values than this is not offered for grouping

/** The largest value first. */
const byValue = (records) => records.toSorted((a, b) => (b.value ?? 0) - (a.value ?? 0));
const failures = ({ failed }) => failed > 0 && `${counted(failed, "row")} failed`;

function sumColumns(book, records) {
  const share = ({ value }) =>
    book.totals.value > 0 && value !== null ? value / book.totals.value : null;
  return [
    decimals("Positions", (record) => record.priced, 0),
    withBars(
      amounts("Value", records, (record) => record.value),
      records,
    ),
    { ...percents("Share", share, "Of the book's value"), show: (part) => percent(part, 1) },
  ];
}

/** A group's name, which leads to its positions. */
export const groupColumn = (by, { showPositions }) =>
  textColumn(by, (group) => group.name, {
    show: (name, group) => [
      button(name || "(none)", () => showPositions(by, name), { className: "link" }),
      small(failures(group)),
    ],
  });

/** An issuer's name, which leads to its bonds. */
export const issuerColumn = (value, { showIssuer }, remark = () => "") =>
  textColumn("Issuer", value, {
    isOptional: true,
    show: (id, record) => [
      button(id, () => showIssuer(id), { className: "link", title: id }),
      small(remark(record)),
    ],
  });

export const groupsByColumn = ({ groups = [] }) => [...Map.groupBy(groups, (group) => group.by)];

export function groupsCard(book, links) {
  const grouped = groupsByColumn(book);
  const suits = (name) => {
    const count = book.positions.valuesOf(`columns.${name}`, MOST_GROUPS)?.length;
    return count > 1 && count < book.positions.all.length && !book.positions.isNumeric(name);
  };
  const offered = book.positions.carried.filter(
    (name) => !grouped.some(([by]) => by === name) && suits(name),
  );
  if (!book.issuers || (!grouped.length && !offered.length)) return null;
  const tables = grouped.map(([by, groups]) => {
    const columns = [
      groupColumn(by, links),
      ...sumColumns(book, groups),
      ...riskColumns(book, groups),
    ];
    return pagedTable(`Groups by ${by}`, columns, byValue(groups));
  });
  const offers = offered.map((name) => button(name, () => links.groupBy(name)));
  const more = element("p", { className: "actions offers" }, small("Group by"), ...offers);
  return card("groups", "Groups", true, ...tables, offers.length > 0 && more);
}

export function keyRatesCard({ totals: { risk }, terms }) {
  if (!risk?.key_rate_dv01) return null;
  const parts = risk.key_rate_dv01.map((dv01, i) => ({ years: terms.key_rates[i], dv01 }));
  const columns = [
    { title: "Tenor", value: (part) => part.years, show: tenorName },
    withBars(
      amounts("DV01", parts, (part) => part.dv01),
      parts,
    ),
    {
      ...percents("Share", ({ dv01 }) => (risk.dv01 ? dv01 / risk.dv01 : null)),
      show: (part) => percent(part, 1),
    },
  ];
  return card(
    "key-rates",
    "Key rates",
    true,
    pagedTable("Key rates", columns, parts),
    note(
      "Each moves the zero rates by 1 bp at its tenor, and by nothing at its neighbours. They sum to the DV01.",
    ),
  );
}

export function issuersCard(book, links) {
  const { issuers } = book;
  if (!issuers?.length) return null;
  const remark = (issuer) => (issuer.error ? "not fitted" : failures(issuer));
  const columns = [
    issuerColumn((issuer) => issuer.id, links, remark),
    ...sumColumns(book, issuers),
    percents(
      "Default, 1Y",
      inObject("default_probability_1y"),
      "Risk-neutral probability of default within a year",
    ),
    ...riskColumns(book, issuers),
  ];
  return card("by-issuer", "Issuers", true, pagedTable("Issuers", columns, byValue(issuers)));
}
