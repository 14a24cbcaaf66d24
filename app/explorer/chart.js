// One field against maturity, drawn by Plotly: a line for each curve, inside its error band.
// Plotly reads markup in any text that it is given, so it is given only numbers and constants.

import { element } from "./dom.js";
import { estimate } from "./measures.js";

const LEAST_RANGE = 2; // bp or %: a constant is drawn flat, not as magnified rounding
const LEAST_SIZE = 100; // pixels: Plotly throws when it is resized to nothing
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };

const cssColour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export class Chart {
  #box = element("div", { className: "plot", role: "img" });
  #field;
  #drawn = [];
  #maturity;

  /** `onPoint` is told the maturity under the pointer. */
  constructor(figure, onPoint) {
    this.#field = figure.dataset.field;
    this.#box.ariaLabel = `${figure.textContent.trim()} by maturity; the table gives the values`;
    figure.append(this.#box);
    Plotly.newPlot(this.#box, [], this.#layout([]), CONFIG);
    for (const event of ["plotly_hover", "plotly_click"]) {
      this.#box.on(event, ({ points }) => onPoint(points[0].x));
    }
    new ResizeObserver(() => Plotly.relayout(this.#box, this.#size())).observe(this.#box);
  }

  draw(curves) {
    const shown = curves.filter((curve) => curve.result);
    const colours = shown.map((curve) => cssColour(`series-${curve.colour}`));
    const state = [...colours, ...shown.flatMap((c) => [c.result, Boolean(c.waiting)])];
    if (state.length === this.#drawn.length && state.every((x, i) => x === this.#drawn[i])) return;
    this.#drawn = state;
    const series = shown.map(({ result, waiting }, i) => ({
      x: result.points.map((point) => point.maturity),
      estimates: result.points.map((point) => estimate(point, this.#field)),
      colour: colours[i],
      isStale: Boolean(waiting),
    }));
    const traces = [...series.flatMap(bandsOf), ...series.map(lineOf)];
    Plotly.react(this.#box, traces, this.#layout(traces), CONFIG);
  }

  /** Draw a rule at the maturity that the table shows. */
  mark(maturity) {
    if (maturity === this.#maturity) return;
    this.#maturity = maturity;
    Plotly.relayout(this.#box, { shapes: this.#rules() });
  }

  #rules() {
    const [x, line] = [this.#maturity, { color: cssColour("muted"), width: 1, dash: "dot" }];
    return x ? [{ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line }] : [];
  }

  #size() {
    const { clientWidth, clientHeight } = this.#box;
    return { width: Math.max(clientWidth, LEAST_SIZE), height: Math.max(clientHeight, LEAST_SIZE) };
  }

  #layout(traces) {
    const values = traces.flatMap((trace) => trace.y).filter((y) => y !== null);
    const longest = Math.max(0, ...traces.flatMap((trace) => trace.x)) || 1;
    const title = { text: "Maturity, years", font: { size: 12 }, standoff: 6 };
    const axis = {
      fixedrange: true,
      automargin: true,
      showspikes: false,
      tickangle: 0,
      ticklabelstandoff: 4,
      showticklabels: values.length > 0,
      gridcolor: cssColour("rule"),
      zerolinecolor: cssColour("edge"),
    };
    return {
      ...this.#size(),
      margin: { t: 8, r: 8, b: 42, l: 34 },
      font: { family: "system-ui, sans-serif", size: 12, color: cssColour("muted") },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      showlegend: false,
      hovermode: "x",
      hoverdistance: -1,
      dragmode: false,
      shapes: this.#rules(),
      xaxis: { ...axis, range: [0, 1.02 * longest], title },
      yaxis: { ...axis, range: padded(values, this.#field !== "expected_recovery") },
    };
  }
}

/** A curve that is being replaced is faint and dashed. */
function lineOf({ x, estimates, colour, isStale }) {
  return {
    x,
    y: estimates.map((e) => e?.value ?? null),
    mode: "lines+markers",
    opacity: isStale ? 0.3 : 1,
    line: { color: colour, width: 1.75, dash: isStale ? "dash" : "solid" },
    marker: { size: 4 },
    hoverinfo: "none",
  };
}

/** The outline of each unbroken run of estimates: out along the top, and back along the bottom. */
function bandsOf({ x, estimates, colour, isStale }) {
  const runs = [[]];
  estimates.forEach((e, i) => (e ? runs.at(-1).push({ x: x[i], ...e }) : runs.push([])));
  return runs
    .filter((run) => !isStale && run.some((e) => e.margin > 0))
    .map((run) => [run, [...run].reverse()])
    .map(([out, back]) => ({
      x: [...out, ...back].map((e) => e.x),
      y: [...out.map((e) => e.value + e.margin), ...back.map((e) => e.value - e.margin)],
      mode: "lines",
      fill: "toself",
      fillcolor: `${colour}38`,
      line: { color: `${colour}38`, width: 1 }, // a run of one point shows as a bar
      hoverinfo: "skip",
    }));
}

function padded(values, fromZero) {
  if (!values.length) return [0, 1];
  const [low, high] = [Math.min(...values, fromZero ? 0 : Infinity), Math.max(...values)];
  const margin = Math.max(0.04 * (high - low), (LEAST_RANGE - (high - low)) / 2);
  const floor = low >= 0 ? -0.02 * (high + margin) : -Infinity; // just room for a point at 0
  return [Math.max(low - margin, floor), high + margin];
}
