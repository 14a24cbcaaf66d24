// The table under the charts: their legend, the values at one maturity, progress and warnings.

import { byId, covenantName, element, words } from "./dom.js";
import { estimate, FIELDS, formatted } from "./measures.js";

const USUAL_MATURITY = 5;

export class Readout {
  #select = byId("maturity");
  #maturity = USUAL_MATURITY;
  #curves = [];
  #rows = new WeakMap();
  #actions;

  /** `actions` has `retry(curve)`, `focus(curve, field)` and `mark(maturity)`. */
  constructor(actions) {
    this.#actions = actions;
    this.#select.addEventListener("input", () => this.pick(Number(this.#select.value)));
  }

  pick(maturity) {
    if (maturity === undefined || maturity === this.#maturity) return;
    this.#maturity = maturity;
    this.show(this.#curves);
  }

  show(curves) {
    this.#curves = curves;
    const answered = curves.filter((curve) => curve.result && !curve.waiting);
    const maturity = this.#offer(answered[0]?.result.points.map((point) => point.maturity));
    this.#actions.mark(maturity);
    const [body, rows] = [byId("readout"), curves.map((curve) => this.#row(curve, maturity))];
    if (rows.length !== body.rows.length || rows.some((row, i) => row !== body.rows[i])) {
      body.replaceChildren(...rows);
    }
    byId("legend").replaceChildren(...legendOf(curves));
    byId("warnings").replaceChildren(...warningsOf(answered));
  }

  /** List these maturities, and return the one nearest to that last picked. */
  #offer(maturities) {
    if (!maturities) return undefined;
    if (String(maturities) !== String([...this.#select.options].map((option) => option.value))) {
      const options = maturities.map((t) => new Option(`${t} ${t === 1 ? "year" : "years"}`, t));
      this.#select.replaceChildren(...options);
    }
    const distance = (t) => Math.abs(t - this.#maturity);
    const nearest = maturities.reduce((best, t) => (distance(t) < distance(best) ? t : best));
    this.#select.value = nearest;
    return nearest;
  }

  /** A row that shows a problem is kept, so that its buttons outlive other curves' progress. */
  #row(curve, maturity) {
    if (this.#rows.has(curve.problem)) return this.#rows.get(curve.problem);
    const cells = curve.problem
      ? [this.#problemCell(curve)]
      : curve.waiting
        ? [waitingCell(curve.waiting)]
        : valueCells(curve.result, maturity);
    const name = element(
      "th",
      { scope: "row" },
      swatch(curve),
      ...covenantName(curve.body.covenant),
    );
    const row = element("tr", { className: `colour-${curve.colour}` }, name, ...cells);
    if (curve.problem) this.#rows.set(curve.problem, row);
    return row;
  }

  #problemCell(curve) {
    const button = (text, onclick) => element("button", { type: "button", onclick }, text);
    const lines = (curve.problem.errors ?? []).map(({ field, message }) =>
      element(
        "div",
        {},
        field && button(field, () => this.#actions.focus(curve, field)),
        ` ${message}`,
      ),
    );
    const whole = [
      `${curve.problem.message} `,
      button("Try again", () => this.#actions.retry(curve)),
    ];
    return wideCell("problem", ...(lines.length ? lines : whole));
  }
}

const wideCell = (className, ...children) =>
  element("td", { className, colSpan: FIELDS.length + 1 }, ...children);

const swatch = ({ colour, body }) =>
  element("i", { className: `colour-${colour}`, title: words(body.covenant.type) });

/** A covenant's terms are given only where its type alone would not tell it from another. */
function legendOf(curves) {
  const types = curves.map((curve) => curve.body.covenant.type);
  return curves.map((curve, i) => {
    const [name, terms] = covenantName(curve.body.covenant);
    const isShared = types.indexOf(types[i]) !== types.lastIndexOf(types[i]);
    return element("span", {}, swatch(curve), name, " ", isShared && terms);
  });
}

function waitingCell({ progress, note }) {
  const bar = element("progress", progress ? { value: progress } : {});
  bar.ariaLabel = note;
  return wideCell("waiting", bar, progress ? `${note}, ${Math.floor(100 * progress)}%` : note);
}

function valueCells(result, maturity) {
  const point = result.points.find((candidate) => candidate.maturity === maturity);
  const values = FIELDS.map((field) => {
    const found = estimate(point, field);
    const { value, margin } = found ? formatted(found, field) : { value: "–" };
    return element("td", { className: field }, value, element("small", {}, margin));
  });
  const paths = result.paths && `${result.paths.toLocaleString("en")} paths`;
  const method = element(
    "td",
    { className: "method" },
    words(result.method),
    element("small", {}, paths),
  );
  return [...values, method];
}

/** Each warning once, after the colours of the curves that it concerns. */
function warningsOf(curves) {
  const marks = new Map();
  for (const curve of curves) {
    for (const { message } of curve.result.warnings) {
      marks.set(message, [...(marks.get(message) ?? []), swatch(curve)]);
    }
  }
  return [...marks].map(([message, swatches]) => element("li", {}, ...swatches, message));
}
