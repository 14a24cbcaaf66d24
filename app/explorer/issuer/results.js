// What the fits show: the default curve, the structural share of the spread, and the fit itself.

import { Chart } from "../common/chart.js";
import { bar, byId, element, figures, small, swatch, warningItems, words } from "../common/dom.js";
import { fixed, MISSING, money, percent } from "../common/numbers.js";
import { table } from "../common/table.js";
import { yearsOf } from "./fit.js";
import { labelsIn, warningsOf } from "./wording.js";

const TABLE_YEARS = [1, 3, 5, 10];
const INK = "ink";

export class IssuerResults {
  #defaults = new Chart(byId("default-curve"), { xTitle: "Years", leastRange: 0.01 });
  #spreads = new Chart(byId("spread-curve"), { xTitle: "Tenor, years", leastRange: 1 });
  #shown = [];

  /** `all` has a Query for each covenant, with its `type` and `colour`. */
  show(all) {
    const state = all.flatMap((fit) => [fit.result, fit.isStale]);
    if (state.every((part, i) => part === this.#shown[i])) return;
    this.#shown = state;
    const fits = all.filter((fit) => fit.result);
    byId("issuer-report").hidden = !fits.length;
    if (!fits.length) return;
    // Fits to other quotes than the leading one's share no rows with it, so they are left out.
    const leading = fits.find((fit) => !fit.isStale) ?? fits[0];
    const market = ({ answered }) => JSON.stringify(answered.market);
    const alike = fits.filter((fit) => market(fit) === market(leading));

    for (const card of byId("issuer-report").querySelectorAll(".of-fit")) {
      card.classList.toggle("stale", leading.isStale);
    }
    for (const part of byId("issuer-report").querySelectorAll(".of-firm")) {
      part.hidden = !hasFirm(leading.result);
    }
    const faded = (fit) => fit.isStale && !leading.isStale;
    const layered = [...fits].reverse(); // where they coincide, the first is seen
    this.#defaults.draw(layered.flatMap((fit) => defaultSeries(fit, faded(fit))));
    this.#spreads.draw([
      ...layered.flatMap((fit) => spreadSeries(fit, faded(fit))),
      quoteSeries(leading),
    ]);
    byId("issuer-figures").replaceChildren(...figures(headline(leading)));
    byId("issuer-legend").replaceChildren(
      ...fits.map((fit) => element("span", {}, ...nameOf(fit))),
    );
    byId("structural").replaceChildren(shareTable(alike, faded));
    byId("fit").replaceChildren(fitTable(alike, faded));
    const warnings = alike
      .filter((fit) => !faded(fit))
      .flatMap((fit) => warningsOf(fit).map((text) => [text, markOf(fit)]));
    byId("issuer-warnings").replaceChildren(...warningItems(warnings));
  }
}

const hasFirm = ({ model }) => Boolean(model.debt);
const markOf = ({ colour, type, result }) => (hasFirm(result) ? swatch(colour, words(type)) : "");
const nameOf = ({ colour, type, result }) => [
  swatch(colour),
  hasFirm(result) ? words(type) : "Model",
];
const quotesOf = (fit) => fit.answered.market.cds;
const pointAt = (result, time) => result.default_curve.find((point) => point.time === time);
const cell = (isFaded, ...content) =>
  element("div", { className: isFaded ? "stale" : "" }, ...content);

const shareOf = ({ total, structural }) =>
  total > 0 && structural !== null ? structural / total : null;

function headline({ result, type }) {
  const spread = result.spreads.find(({ years }) => years === 5);
  const under =
    hasFirm(result) && `under ${words(type).replace(/^[FO]/, (letter) => letter.toLowerCase())}`;
  return [
    ["Default within 1 year", percent(pointAt(result, 1).default_probability), "risk-neutral"],
    ["Default within 5 years", percent(pointAt(result, 5).default_probability), "risk-neutral"],
    [`5-year ${result.isPar ? "par" : "quoted"} spread`, `${fixed(spread.total, 1)} bp`, under],
    under && ["Of which structural", percent(shareOf(spread), 0), under],
  ].filter(Boolean);
}

function defaultSeries({ result, colour }, isStale) {
  const x = result.default_curve.map((point) => point.time);
  const line = (field, dash) => {
    const y = result.default_curve.map((point) => 100 * point[field]);
    return { x, y, colour, dash, isStale, mode: "lines" };
  };
  const structural = hasFirm(result) ? [line("structural_default_probability", "dot")] : [];
  return [line("default_probability"), ...structural];
}

function spreadSeries({ result: { spreads }, colour }, isStale) {
  const x = spreads.map((spread) => spread.years);
  const line = (field, dash) => ({
    x,
    y: spreads.map((s) => s[field]),
    colour,
    dash,
    isStale,
    mode: "lines",
  });
  return [line("total"), line("structural", "dot")];
}

function quoteSeries(fit) {
  const quotes = quotesOf(fit).filter((quote) => quote.quoted_spread_bp);
  const [x, y] = [quotes.map((q) => yearsOf(q.tenor)), quotes.map((q) => q.quoted_spread_bp)];
  return { x, y, colour: INK, mode: "markers" };
}

function shareTable(fits, faded) {
  const years = new Set([
    ...TABLE_YEARS,
    ...quotesOf(fits[0]).map((quote) => yearsOf(quote.tenor)),
  ]);
  const listed = (fit) => fit.result.spreads.filter((spread) => years.has(spread.years));
  const rows = listed(fits[0]).map(({ tenor }, i) => [
    tenor,
    ...fits.map((fit) => {
      const spread = listed(fit)[i];
      const whole = `of ${fixed(spread.total, 1)} bp${fit.result.isPar ? ", par" : ""}`;
      const amounts = small(`${fixed(spread.structural, 1)} ${whole.replaceAll(" ", "\u00a0")}`);
      const share = shareOf(spread);
      return cell(faded(fit), bar(share ?? 0, `colour-${fit.colour}`), percent(share, 0), amounts);
    }),
  ]);
  return table("Structural share of the spread", ["Tenor", ...fits.map(nameOf)], rows);
}

/** The name of a residual's target, and how to write its values. */
function targetOf(target, fit) {
  if (target === "equity.value") return ["Market cap", money];
  if (target === "equity.volatility") return ["Equity volatility", (value) => percent(value, 1)];
  const name = labelsIn(fit.answered)(target) ?? target;
  return target.endsWith("upfront")
    ? [`${name}, upfront`, percent]
    : [`${name}, bp`, (v) => fixed(v, 1)];
}

function fitTable(fits, faded) {
  const row = (name, market, of) => [
    name,
    market,
    ...fits.map((fit) => cell(faded(fit), of(fit.result))),
  ];
  const quotes = fits[0].result.residuals.map(({ target, market }, i) => {
    const [name, show] = targetOf(target, fits[0]);
    return row(name, show(market), ({ residuals }) => {
      const model = residuals[i].model === null ? MISSING : show(residuals[i].model);
      return model === show(market)
        ? model
        : element("mark", { title: "Differs from the market" }, model);
    });
  });
  const probabilities = (name, field) =>
    [1, 5]
      .filter((time) => fits.some(({ result }) => pointAt(result, time)[field] !== null))
      .map((time) =>
        row(`${name}, ${time}Y`, "", (result) => percent(pointAt(result, time)[field])),
      );
  const firm = [
    row("Firm value", "", ({ model }) => money(model.process.value)),
    row("Asset volatility", "", ({ model }) => percent(model.process.volatility, 1)),
  ];
  const rows = [
    ...quotes,
    ...(fits.every(({ result }) => hasFirm(result)) ? firm : []),
    ...probabilities("Default", "default_probability"),
    ...probabilities("Real-world default", "real_world_default_probability"),
  ];
  return table("The fit", ["Figure", "Market", ...fits.map(nameOf)], rows);
}
