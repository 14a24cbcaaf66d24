// What a heading can mean: the service's fields, each with its label and its table.

import { element } from "../common/dom.js";

const GROUPS = { positions: "Position", terms: "Bond's terms", issuers: "Issuer" };
const KEYS = ["text", "id", "issuer"]; // which any table may have

const EXPLANATION = /(:|, (such as|for|which)) .*/; // the part of a label that only a list needs

export class Meanings {
  #all;
  #reading;

  /** `all` has a {field, label, table} for each. A choice is kept in `reading`, a ReadingOptions. */
  constructor(all, reading) {
    [this.#all, this.#reading] = [all, reading];
  }

  /** A [path, label] for each field. One that a file's heading gave goes by that heading. */
  labels(headings = []) {
    return [
      ...headings.filter(({ field }) => field).map(({ field, heading }) => [field, heading]),
      ...this.#all.map(({ field, label }) => [field, label.replace(EXPLANATION, "")]),
    ];
  }

  labelOf(path) {
    return this.#all.find(({ field }) => field === path)?.label;
  }

  /** The list from which to choose the meaning of a heading in this table; null if it has none. */
  listFor({ heading, table }) {
    if (!(table in GROUPS)) return null;
    // The positions may also hold the columns of the other two tables.
    const belongs = (meaning) =>
      [meaning.table, "positions"].includes(table) || KEYS.includes(meaning.field);
    const groups = [...Map.groupBy(this.#all.filter(belongs), (meaning) => meaning.table)].map(
      ([name, meanings]) =>
        element(
          "optgroup",
          { label: GROUPS[name] },
          ...meanings.map(({ field, label }) => new Option(label, field)),
        ),
    );
    const select = element(
      "select",
      { ariaLabel: `Meaning of ${heading}` },
      new Option("Choose…", ""),
      ...groups,
    );
    const chosen = this.#reading.meaningOf(heading);
    if (![...select.options].some(({ value }) => value === chosen)) select.add(new Option(chosen));
    select.value = chosen;
    select.addEventListener("change", () => this.#reading.setMeaning(heading, select.value));
    return select;
  }
}
