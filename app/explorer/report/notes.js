// What to know before using a book's figures: the rows that failed, and the warnings.

import { element } from "../common/dom.js";
import { inWords, problemInWords } from "../common/messages.js";
import { fixed } from "../common/numbers.js";
import { pagedTable, textColumn } from "../common/table.js";
import { card } from "./parts.js";

const MOST_REMEDIED = 2000; // failed rows in which remedies are looked for

export function failuresCard({ failed, issuers }, { remediesOf, labelOf }) {
  if (!failed.length) return null;
  const where = failed.every((row) => row.line)
    ? { title: "Line", value: (row) => row.line, show: String }
    : { title: "Position", value: (row) => row.place, show: (place) => `#${place}` };
  const columns = [
    where,
    textColumn("Id", (row) => row.id),
    ...(issuers ? [textColumn("Issuer", (row) => row.issuer)] : []),
    textColumn("Why", (row) => row.error.detail, {
      show: (_, { error }) => (issuers ? problemInWords(error, labelOf) : error.detail),
    }),
  ];
  const errors = failed.slice(0, MOST_REMEDIED).flatMap((row) => row.error.errors ?? []);
  return card(
    "failed",
    `Failed rows (${fixed(failed.length)})`,
    true,
    element("div", { className: "actions" }, ...remediesOf(errors)),
    pagedTable("Failed rows", columns, failed),
  );
}

/** The service gathers the issuers' warnings by kind. Each issuer's own are folded beneath. */
export function warningsCard(book, { labelOf }) {
  const { reading, warnings = [], loss, issuers = [], positionWarnings } = book;
  const about = (subject, list = []) => list.map(({ message }) => [subject, message]);
  const all = [
    ...about("The files", reading?.warnings),
    ...about("The book", warnings),
    ...about("Credit VaR", loss?.warnings),
    ...positionWarnings.map(({ id, others, message }) => [
      others ? `${id} and ${fixed(others)} more` : id,
      message,
    ]),
  ];
  const distinct = [...new Map(all.map((warning) => [warning[1], warning])).values()];
  const own = issuers.flatMap((issuer) => about(issuer.id, issuer.warnings));
  if (!distinct.length && !own.length) return null;
  const columns = [
    textColumn("About", ([subject]) => subject),
    textColumn("Warning", ([, message]) => message, {
      show: (message) => inWords(message, labelOf),
    }),
  ];
  return card(
    "book-warnings",
    `Warnings (${fixed(distinct.length || own.length)})`,
    true,
    distinct.length > 0 && pagedTable("Warnings", columns, distinct),
    own.length > 0 &&
      element(
        "details",
        { open: !warnings.length },
        element("summary", {}, `Issuer by issuer (${fixed(own.length)})`),
        pagedTable("Issuers' warnings", columns, own),
      ),
  );
}
