// A list in a form: rows of fields under one line of titles, which the user adds and removes.

import { button, element, small } from "./dom.js";
import { controlsOf, textOf } from "./fields.js";

export class Rows {
  node;
  #rows = element("div");
  #list;
  #add;

  /**
   * `list` has a `title`, a `noun` for one row, the `most` rows, the `titles` of its columns and
   * their `widths`. `fields()` makes a row's fields, each named by its part; in the form they are
   * named `path`.0.part. A row counts once `isGiven(controls)`, or else once a text is typed in it.
   */
  constructor(list, onRemove) {
    this.#list = { onRemove, isGiven: isTyped, ...list };
    const add = () => this.#addRow().querySelector("input").focus();
    this.#add = button("Add", add, { ariaLabel: `Add a ${list.noun}` });
    this.node = element(
      "div",
      { className: "rows" },
      element("div", { className: "heading" }, element("h2", {}, list.title), this.#add),
      element("div", { className: "row", ariaHidden: "true" }, ...list.titles.map(small)),
      this.#rows,
    );
    this.node.style.setProperty("--widths", list.widths);
  }

  /** The controls of each row that counts, by their parts. */
  get given() {
    return [...this.#rows.children].map(partsOf).filter(this.#list.isGiven);
  }

  /** Make as many rows as this Map of the form's texts needs, and at least one. */
  resize(texts) {
    const prefix = `${this.#list.path}.`;
    const own = [...texts.keys()].filter((name) => name.startsWith(prefix));
    const last = Math.max(0, ...own.map((name) => parseInt(name.slice(prefix.length)) || 0));
    this.#rows.replaceChildren();
    for (let i = 0; i <= last && i < this.#list.most; i++) this.#addRow();
  }

  /** The control for an error in `field`, if that lies in the request's list at `path`. */
  controlOf(field, path, usualPart) {
    if (field !== path && !field.startsWith(`${path}.`)) return undefined;
    const [index = -1, part] = field.slice(path.length).split(".").slice(1);
    const row = this.given.at(index);
    return row?.[part] ?? row?.[usualPart];
  }

  #addRow() {
    const { noun, fields, onRemove } = this.#list;
    const remove = () => {
      row.remove();
      this.#renumber();
      this.#add.focus();
      onRemove();
    };
    const close = button("×", remove, { className: "quiet", ariaLabel: `Remove this ${noun}` });
    const row = element("div", { className: "row", role: "group" }, ...fields(), close);
    for (const control of controlsOf(row)) control.dataset.part = control.name;
    this.#rows.append(row);
    this.#renumber();
    return row;
  }

  #renumber() {
    const [{ path, noun, most }, rows] = [this.#list, [...this.#rows.children]];
    rows.forEach((row, i) => {
      row.ariaLabel = `${noun} ${i + 1}`;
      for (const control of controlsOf(row)) control.name = `${path}.${i}.${control.dataset.part}`;
    });
    this.#add.disabled = rows.length === most;
  }
}

const partsOf = (row) => Object.fromEntries(controlsOf(row).map((c) => [c.dataset.part, c]));
const isTyped = (parts) => Object.values(parts).some((c) => c.tagName === "INPUT" && textOf(c));
