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

/**
 * A table of `records` that sorts by any column. A column has a `title` and a `value(record)`, and
 * may have `show(value, record)`, a `hint` and `isText`.
 */
export function pagedTable(label, columns, records) {
  const node = element("div");
  let [shown, start, sorted, sign] = [records, 0, null, 1];

  function sortBy(column) {
    [start, sorted, sign] = [0, column, column === sorted ? -sign : 1];
    const compare = column.isText
      ? new Intl.Collator("en", { numeric: true }).compare
      : (a, b) => a - b;
    shown = records
      .map((record) => [column.value(record) ?? null, record])
      .sort(([a], [b]) =>
        a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b),
      )
      .map(([, record]) => record);
  }

  /** A button that changes the table, and then hands the focus to the one drawn in its place. */
  function control(text, change, properties) {
    const press = ({ currentTarget }) => {
      const place = [...node.querySelectorAll("button")].indexOf(currentTarget);
      const { scrollLeft } = node.firstChild;
      change();
      draw();
      node.firstChild.scrollLeft = scrollLeft;
      node.querySelectorAll("button")[place].focus();
    };
    return button(text, press, properties);
  }

  function pager() {
    const end = Math.min(start + PAGE, shown.length);
    const turn = (text, to, can) =>
      control(text, () => (start = can ? to : start), { ariaDisabled: String(!can) });
    return element(
      "div",
      { className: "actions pager" },
      element("small", {}, `${fixed(start + 1)}–${fixed(end)} of ${fixed(shown.length)}`),
      turn("Previous", start - PAGE, start > 0),
      turn("Next", end, end < shown.length),
    );
  }

  function draw() {
    const headings = columns.map((c) => control(c.title, () => sortBy(c), { title: c.hint ?? "" }));
    const rows = shown
      .slice(start, start + PAGE)
      .map((record) => columns.map(({ value, show = (v) => v }) => show(value(record), record)));
    node.replaceChildren(table(label, headings, rows, (i) => columns[i].isText));
    if (sorted) {
      headings[columns.indexOf(sorted)].parentNode.ariaSort = sign > 0 ? "ascending" : "descending";
    }
    if (shown.length > PAGE) node.append(pager());
  }

  draw();
  return node;
}
