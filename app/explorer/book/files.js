// A book's files. Each is listed with the table that it holds, or as not used.

import { button, element } from "../common/dom.js";
import { chooser } from "../common/uploads.js";
import { examine } from "./placing.js";

const HOLDINGS = "file";
// The form field of each table, and its title.
const TABLES = [
  [HOLDINGS, "Holdings"],
  ["curve", "Curve"],
  ["issuers", "Issuers"],
  ["scenarios", "Scenarios"],
  ["terms", "Terms"],
  ["ratings", "Ratings"],
];

/** Whether two files would give one table. A book may have a curve for each currency. */
const compete = (a, b) => a.table === b.table && (a.table !== "curve" || a.currency === b.currency);

export class BookFiles {
  #entries = [];
  #list = element("ul", { id: "book-files", className: "files", ariaLabel: "Files" });
  #onChange;

  /** `extra` goes in the drop zone. `onChange` is called when the user changes the files. */
  constructor(extra, onChange) {
    this.#onChange = onChange;
    const take = (table) => (files) => this.take(files, table);
    const sides = TABLES.slice(1).map(([table, title]) => {
      const [input, open] = chooser(`${title} file`, take(table));
      open.dataset.table = table;
      return element("span", {}, input, open);
    });
    this.nodes = [
      element(
        "div",
        { className: "drop" },
        "Drop the holdings and a curve here: CSV, xlsx or JSON",
        ...chooser("Choose a file", take(), { multiple: true }),
        extra,
      ),
      this.#list,
      element("div", { className: "actions sides" }, ...sides),
    ];
  }

  /** {file, headings} of the positions, if there are any. */
  get holdings() {
    return this.#entries.find((entry) => entry.table === HOLDINGS);
  }

  get unused() {
    return this.#entries.filter((entry) => !entry.table).map((entry) => entry.file.name);
  }

  /** A [form field, file] for each file that is used. */
  get parts() {
    return this.#entries.filter((entry) => entry.table).map(({ table, file }) => [table, file]);
  }

  /** Whether they are the example's, which all make way for the user's own holdings. */
  get isExample() {
    return Boolean(this.holdings?.isExample);
  }

  /** Add files, each as this table or else as the one it seems to hold, in place of earlier ones. */
  async take(files, table) {
    const added = await Promise.all(files.map(examine));
    const unknown = added.filter((entry) => !entry.table);
    // A text whose header looks like no table's does not put the user's holdings aside.
    const mayBeHoldings = ({ headings }) => !headings.length || !this.holdings || this.isExample;
    if (table) for (const entry of added) entry.table = table;
    else if (unknown.length === 1 && !added.some((entry) => entry.table === HOLDINGS)) {
      if (mayBeHoldings(unknown[0])) unknown[0].table = HOLDINGS;
    }
    added.forEach((entry, i) => {
      if (added.slice(0, i).some((earlier) => compete(earlier, entry))) entry.table = "";
    });
    const hasHoldings = added.some((entry) => entry.table === HOLDINGS);
    const stays = (old) =>
      !(hasHoldings && old.isExample) && !added.some((entry) => entry.table && compete(entry, old));
    this.#set([...this.#entries.filter(stays), ...added]);
    this.#onChange();
  }

  /** Hold these files of the example and no others. */
  async showExample(files) {
    const entries = await Promise.all(files.map(examine));
    this.#set(entries.map((entry) => ({ ...entry, isExample: true })));
  }

  #set(entries) {
    this.#entries = entries;
    this.#list.replaceChildren(...entries.map((entry) => this.#itemOf(entry)));
  }

  /** After the user changed the list: draw it again, with the focus on the item at this place. */
  #change(entries, place) {
    this.#set(entries);
    (this.#list.children[place] ?? this.nodes[0]).querySelector("select, button").focus();
    this.#onChange();
  }

  #itemOf(entry) {
    const [{ name }, place] = [entry.file, () => this.#entries.indexOf(entry)];
    const choices = [...TABLES, ["", "Not used"]].map(([table, title]) => new Option(title, table));
    const select = element("select", { ariaLabel: `What ${name} holds` }, ...choices);
    select.value = entry.table;
    select.addEventListener("change", () => {
      entry.table = select.value;
      const rivals = this.#entries.filter((other) => other !== entry && compete(other, entry));
      for (const other of rivals) other.table = "";
      this.#change(this.#entries, place());
    });
    const remove = () => this.#change(this.#entries.toSpliced(place(), 1), place());
    return element(
      "li",
      { className: entry.table ? "" : "unused" },
      select,
      element("span", { className: "file-name", title: name }, name),
      button("×", remove, { className: "quiet", ariaLabel: `Remove ${name}` }),
    );
  }
}
