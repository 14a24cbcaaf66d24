// The table under the charts: their legend, the values at one maturity, progress and warnings.

import { byId, covenantName, element, small, swatch, warningItems, words } from "../common/dom.js";
import { inWords, labelsOf } from "../common/messages.js";
import { counted, MISSING } from "../common/numbers.js";
import { progressOf } from "../common/status.js";
import { estimate, FIELDS, formatted, isSolved } from "./measures.js";

const USUAL_MATURITY = 5;

export class Readout {
  /** The maturity that the user picked, if any. */
  chosen;
  #select = byId("maturity");
  #curves = [];
  #onMaturity;

  /** `onMaturity` is told the maturity that the table shows. */
  constructor(onMaturity) {
    this.#onMaturity = onMaturity;
    this.#select.addEventListener("input", () => this.pick(Number(this.#select.value)));
  }

  pick(maturity) {
    if (maturity === this.chosen) return;
    this.chosen = maturity;
    this.show(this.#curves);
  }

  show(curves) {
    this.#curves = curves = curves.filter((curve) => curve.body);
    const current = curves.filter((curve) => curve.result && !curve.isStale);
    const leading = current[0] ?? curves.find((curve) => curve.result);
    const maturity = this.#offer(leading?.result.points.map((point) => point.maturity));
    this.#onMaturity(maturity);
    byId("readout").replaceChildren(...curves.map((curve) => rowOf(curve, maturity)));
    byId("legend").replaceChildren(...legendOf(curves));
    const labelOf = labelsOf(byId("inputs"));
    const warnings = current.flatMap((curve) =>
      curve.result.warnings.map(({ message }) => [inWords(message, labelOf), markOf(curve)]),
    );
    byId("warnings").replaceChildren(...warningItems(warnings));
  }

  /** List these maturities, and return the one nearest to that last picked. */
  #offer(maturities) {
    if (!maturities) return undefined;
    if (String(maturities) !== String([...this.#select.options].map((option) => option.value))) {
      const options = maturities.map((t) => new Option(`${t} ${t === 1 ? "year" : "years"}`, t));
      this.#select.replaceChildren(...options);
    }
    const distance = (t) => Math.abs(t - (this.chosen || USUAL_MATURITY));
    const nearest = maturities.reduce((best, t) => (distance(t) < distance(best) ? t : best));
    this.#select.value = nearest;
    return nearest;
  }
}

/** A refused curve keeps its last values, under the covenant that they belong to. */
const covenantOf = (curve) => ((curve.problem && curve.answered) || curve.body).covenant;

const markOf = (curve) => swatch(curve.colour, words(covenantOf(curve).type));

function rowOf(curve, maturity) {
  const note = (...children) =>
    element("td", { className: "waiting", colSpan: FIELDS.length + 1 }, ...children);
  const cells = curve.waiting
    ? [note(...progressOf(curve.waiting))]
    : curve.result
      ? valueCells(curve.result, maturity)
      : [note("Not priced")];
  const name = element("th", { scope: "row" }, markOf(curve), ...covenantName(covenantOf(curve)));
  const className = `colour-${curve.colour} ${curve.problem ? "stale" : ""}`;
  return element("tr", { className }, name, ...cells);
}

/** A covenant's terms are given only where its type alone would not tell it from another. */
function legendOf(curves) {
  const types = curves.map((curve) => covenantOf(curve).type);
  return curves.map((curve, i) => {
    const [name, terms] = covenantName(covenantOf(curve));
    const isShared = types.indexOf(types[i]) !== types.lastIndexOf(types[i]);
    return element("span", {}, markOf(curve), name, " ", isShared && terms);
  });
}

function valueCells(result, maturity) {
  const point = result.points.find((candidate) => candidate.maturity === maturity);
  const values = FIELDS.map((field) => {
    const found = estimate(result, point, field);
    const { value, margin } = found ? formatted(found, field) : { value: MISSING };
    return element("td", { className: field }, value, small(margin));
  });
  const how = isSolved(result) ? "grid solver" : result.paths && counted(result.paths, "path");
  return [...values, element("td", { className: "method" }, words(result.method), small(how))];
}
