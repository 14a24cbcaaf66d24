// How a book's files were read: each heading with its meaning, which the user can change.

import { words } from "../common/dom.js";
import { pagedTable, textColumn } from "../common/table.js";
import { card, note } from "./parts.js";

const HEADINGS_ON_A_PAGE = 60;
const ADVICE = "Where a heading was not understood, or was taken for another, choose its meaning.";

const NO_INPUT = { text: "carried as text", ignored: "ignored" };

/** A field that has no label, less its block and, for a curve's column, its cell. */
const spelt = (field) =>
  words(field.replace(/^(instrument|market|rates)\.|\.[A-Z]+\d+$/g, "").replaceAll(".", " "));

const meaningColumn = ({ meaningField }) =>
  textColumn("Change to", () => null, { show: (_, heading) => meaningField(heading) });

export function readingCard({ reading, issuers }, links) {
  if (!reading?.headings.length) return null;
  const { headings, skipped, merged_names: merged = [] } = reading;
  const several = headings.some(({ table }) => table !== "positions");
  const tableColumn = several ? [textColumn("Table", (line) => line.table)] : [];
  const meaning = ({ read_as, field }) =>
    field ? (issuers ? (links.meaningOf(field) ?? spelt(field)) : field) : NO_INPUT[read_as];
  const headingColumns = [
    textColumn("Heading", (one) => one.heading),
    ...tableColumn,
    textColumn("Cell", (one) => one.cell),
    textColumn("Read as", meaning),
    textColumn("Unit", (one) => one.unit),
    ...(issuers ? [meaningColumn(links)] : []),
  ];
  const lineColumns = [
    { title: "Skipped row", value: (line) => line.row, show: String },
    ...tableColumn,
    textColumn("Taken for", (line) => words(line.reason)),
    textColumn("Begins", (line) => line.text),
  ];
  const nameColumns = [
    textColumn("Issuer", (one) => one.issuer),
    textColumn("Merged from the names", (one) => one.names.join("; ")),
  ];
  return card(
    "reading",
    "How the files were read",
    true,
    note(issuers && ADVICE),
    pagedTable("Headings", headingColumns, headings, HEADINGS_ON_A_PAGE),
    skipped.length
      ? pagedTable("Skipped lines", lineColumns, skipped)
      : note("No line was skipped."),
    merged.length > 0 && pagedTable("Merged names", nameColumns, merged),
  );
}

/** For a file that was refused, and so has no reading: these headings of its positions. */
export function refusedCard(texts, links) {
  const headings = texts.map((heading) => ({ heading, table: "positions" }));
  const columns = [textColumn("Heading", (one) => one.heading), meaningColumn(links)];
  const table = pagedTable("The file's headings", columns, headings, HEADINGS_ON_A_PAGE);
  return card("refused-headings", "What the headings mean", true, note(ADVICE), table);
}
