// Tables of results. A long one shows a page at a time, so no book is too large to draw.

import { button, element } from "./dom.js";
import { fixed } from "./numbers.js";

const PAGE = 25;

/** A table that scrolls sideways if it must. Each row's first cell is its heading. */
export function table(label, headings, rows, isText = () => false) {
  const cell = (tag, scope, content, i) =>
    element(tag, { scope, className: isText(i) ? "text" : "" }, ...[content].flat());
  const head = element("tr", {}, ...headings.map((heading, i) => cell("th", "col", heading, i)));
  const body = rows.map((cells) =>
    element("tr", {}, ...cells.map((content, i) => cell(i ? "td" : "th", "row", content, i))),
  );
  return element(
    "div",
    { className: "scroll", tabIndex: 0, role: "region", ariaLabel: label },
    element("table", {}, element("thead", {}, head), element("tbody", {}, ...body)),
  );
}

export const textColumn = (title, value, more) => ({ title, value, isText: true, ...more });

/**
 * A table of `records` that sorts by any column. A column has a `title` and a `value(record)`, and
 * may have `show(value, record)`, a `hint` and `isText`. A column of `isOptional` is left out if
 * no record has a value in it. Sorting and filtering cover every record, and not the page alone.
 */
export class PagedTable {
  node = element("div");
  #label;
  #columns;
  #size;
  #ordered;
  #shown;
  #keeps = () => true;
  #start = 0;
  #sorted = null;
  #sign = 1;

  constructor(label, columns, records, size = PAGE) {
    const isFilled = ({ value }) => records.some((record) => (value(record) ?? "") !== "");
    [this.#label, this.#size] = [label, size];
    this.#columns = columns.filter((column) => !column.isOptional || isFilled(column));
    this.#ordered = this.#shown = records;
    this.#draw();
  }

  /** Show only the records that `keeps` is true of, and return their number. */
  filter(keeps) {
    [this.#keeps, this.#start] = [keeps, 0];
    this.#shown = this.#ordered.filter(keeps);
    this.#draw();
    return this.#shown.length;
  }

  #sortBy(column) {
    const sign = column === this.#sorted ? -this.#sign : 1;
    const compare = column.isText
      ? new Intl.Collator("en", { numeric: true }).compare
      : (a, b) => a - b;
    this.#ordered = this.#ordered
      .map((record) => [column.value(record) ?? null, record])
      .sort(([a], [b]) =>
        a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b),
      )
      .map(([, record]) => record);
    this.#shown = this.#ordered.filter(this.#keeps);
    [this.#start, this.#sorted, this.#sign] = [0, column, sign];
  }

  /** A button that changes the table, and then hands the focus to the one drawn in its place. */
  #control(text, change, properties) {
    const controls = () => [...this.node.querySelectorAll("thead button, .pager button")];
    const press = ({ currentTarget }) => {
      const place = controls().indexOf(currentTarget);
      const { scrollLeft } = this.node.firstChild;
      change();
      this.#draw();
      this.node.firstChild.scrollLeft = scrollLeft;
      controls()[place].focus();
    };
    return button(text, press, properties);
  }

  #pager() {
    const [start, count] = [this.#start, this.#shown.length];
    const end = Math.min(start + this.#size, count);
    const turn = (text, to, can) =>
      this.#control(text, () => (this.#start = can ? to : start), { ariaDisabled: String(!can) });
    return element(
      "div",
      { className: "actions pager" },
      element("small", {}, `${fixed(start + 1)}–${fixed(end)} of ${fixed(count)}`),
      turn("Previous", start - this.#size, start > 0),
      turn("Next", end, end < count),
    );
  }

  #draw() {
    const columns = this.#columns;
    const headings = columns.map((column) =>
      this.#control(column.title, () => this.#sortBy(column), { title: column.hint ?? "" }),
    );
    const rows = this.#shown
      .slice(this.#start, this.#start + this.#size)
      .map((record) => columns.map(({ value, show = (v) => v }) => show(value(record), record)));
    this.node.replaceChildren(table(this.#label, headings, rows, (i) => columns[i].isText));
    if (this.#sorted) {
      const order = this.#sign > 0 ? "ascending" : "descending";
      headings[columns.indexOf(this.#sorted)].parentNode.ariaSort = order;
    }
    if (this.#shown.length > this.#size) this.node.append(this.#pager());
  }
}

export const pagedTable = (...given) => new PagedTable(...given).node;
