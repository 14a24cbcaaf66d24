// The options that settle how a table is read. They belong to one file, and end with it.

import { button, element } from "./dom.js";
import { choiceField, controlsOf, folded, labelled, textField } from "./fields.js";
import { change, fill, reveal, textsOf } from "./forms.js";

/** The choice that leaves an option to the service. */
export const FROM_FILE = ["", "From the file"];
const AS_TEXT = "text";

export class ReadingOptions {
  node;
  #columns;
  #earlier = [];
  #again = button("Read it as the last file was read", () => this.#restore(), {
    className: "link wide",
    hidden: true,
  });

  /** `example` is a heading=field pair, and `more` are further fields that belong to one file. */
  constructor(example, ...more) {
    this.#columns = element("textarea", { rows: 2, placeholder: example, spellcheck: false });
    const marks = [FROM_FILE, ["point", "Point"], ["comma", "Comma"]];
    const orders = [FROM_FILE, ["dmy", "Day first"], ["mdy", "Month first"], ["ymd", "Year first"]];
    const fields = folded(
      "How to read the file",
      choiceField("decimal", "Decimal mark", marks),
      choiceField("date_order", "Order of dates", orders),
      textField("sheet", "Sheet", { hint: "The sheet to read, where several would serve." }),
      textField("encoding", "Encoding", {
        hint: "Of a CSV file that is not Unicode, such as cp1250.",
      }),
      ...more,
      labelled("columns", "What headings mean", this.#columns, {
        hint: "One heading=field on each line. The field text carries a column along unread.",
        wide: true,
      }),
      textField("ignore_columns", "Columns to ignore", {
        hint: "Headings, with commas.",
        wide: true,
      }),
    );
    this.node = element("div", { className: "group" }, fields, this.#again);
  }

  get names() {
    return controlsOf(this.node).map((control) => control.name);
  }

  /** Empty them for another file. One press brings them back, for a file of the same layout. */
  clear() {
    const texts = textsOf(this.node);
    if (texts.length) this.#earlier = texts;
    this.#again.hidden = !this.#earlier.length;
    fill(this.node, new Map());
  }

  /** The field that the user gave this heading; "" if none. */
  meaningOf(heading) {
    return this.#meanings().get(heading) ?? "";
  }

  /** Say that a heading is this field; "" leaves it to the service again. */
  setMeaning(heading, field) {
    const pairs = [...this.#meanings().set(heading, field)].filter(([, meaning]) => meaning);
    change(this.#columns, pairs.map((pair) => pair.join("=")).join("\n"));
  }

  /** Buttons that set the options which these errors ask for. `labelOf` names a field. */
  remedies(errors, labelOf) {
    const offers = new Map();
    const offer = (text, name, value) => offers.set(text, () => this.#set(name, value));
    const offerMeaning = (text, heading, field) =>
      offers.set(text, () => this.setMeaning(heading, field));
    for (const { field, message } of errors) {
      if (/option date_order/.test(message)) {
        offer("Read dates day first", "date_order", "dmy");
        offer("Read dates month first", "date_order", "mdy");
      }
      if (/option decimal/.test(message)) {
        offer("The decimal mark is a point", "decimal", "point");
        offer("The decimal mark is a comma", "decimal", "comma");
      }
      if (/map it to text/.test(message)) {
        const meant = /did you mean ([^?]+)\?/.exec(message)?.[1];
        if (meant) offerMeaning(`Read ${field} as ${labelOf(meant) ?? meant}`, field, meant);
        offerMeaning(`Carry ${field} as text`, field, AS_TEXT);
      }
      if (/option columns|ignore_columns/.test(message)) reveal(this.#columns);
    }
    return [...offers].map(([text, press]) => button(text, press));
  }

  #meanings() {
    const lines = [...this.#columns.value.matchAll(/^\s*(.+?)\s*=\s*([^=\n]*?)\s*$/gm)];
    return new Map(lines.map(([, heading, field]) => [heading, field]));
  }

  #set(name, value) {
    const control = controlsOf(this.node).find((one) => one.name === name);
    change(control, value);
    control.focus();
  }

  #restore() {
    fill(this.node, new Map(this.#earlier));
    this.#again.hidden = true;
    this.#set(...this.#earlier[0]);
  }
}
