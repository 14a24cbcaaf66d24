// Lines, points or bars, drawn by Plotly. A line lies inside its error band, if it has one.
// Plotly reads markup in any text that it is given, so the names of points are escaped.

import { element } from "./dom.js";

const LEAST_SIZE = 100; // pixels: Plotly throws when it is resized to nothing
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };

const cssColour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

/** A figure with this caption and its Chart, for a report that is built anew for each result. */
export function chartFigure(id, caption, unit, options) {
  const title = element("figcaption", {}, `${caption} `, element("span", {}, unit));
  const figure = element("figure", { id }, title);
  return { figure, chart: new Chart(figure, options) };
}

export class Chart {
  #box = element("div", { className: "plot", role: "img" });
  #options;
  #series = [];
  #drawn = "[]";
  #marked;
  #labelled = [];

  /**
   * `leastRange` draws a constant flat, and not as magnified rounding. `onPoint` is told the x under
   * the pointer; without it, the values there are labelled. `isLog` draws y on a log scale.
   */
  constructor(figure, { xTitle, fromZero = true, leastRange = 0, isLog = false, onPoint }) {
    this.#options = { xTitle, fromZero, leastRange, isLog, onPoint };
    this.#box.ariaLabel = `Chart: ${figure.querySelector("figcaption").textContent}`;
    figure.append(this.#box);
    this.#plot();
    for (const event of onPoint ? ["plotly_hover", "plotly_click"] : []) {
      this.#box.on(event, ({ points }) => onPoint(points[0].x));
    }
    new ResizeObserver(() => Plotly.relayout(this.#box, this.#size())).observe(this.#box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#plot());
  }

  /**
   * Each series has `x`, `y` and `colour`, and may have `margins`, `mode`, `dash` and `isStale`.
   * With `names`, the point nearest to the pointer shows its own.
   * Under the mode "bars", each bar runs from its x to the next. Each of `rules` is an [x, label].
   */
  draw(series, rules = []) {
    const drawn = JSON.stringify([series, rules]);
    if (drawn === this.#drawn) return;
    [this.#series, this.#labelled, this.#drawn] = [series, rules, drawn];
    this.#plot();
  }

  /** Draw a rule at this x. */
  mark(x) {
    if (x === this.#marked) return;
    this.#marked = x;
    Plotly.relayout(this.#box, { shapes: this.#rules() });
  }

  #plot() {
    const series = this.#series.map((one) => ({
      ...one,
      colour: cssColour(`series-${one.colour}`),
    }));
    const hoverinfo = this.#options.onPoint ? "none" : "x+y";
    const hoverOf = ({ names }) =>
      names ? { hoverinfo: "text+y", hovertext: names.map(escaped) } : { hoverinfo };
    const lines = series.map((one) => ({ ...lineOf(one), ...hoverOf(one) }));
    const traces = [...series.flatMap(bandsOf), ...lines];
    Plotly.react(this.#box, traces, this.#layout(traces), CONFIG);
  }

  #rules() {
    const line = { color: cssColour("muted"), width: 1, dash: "dot" };
    const rule = (x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line });
    const style = { textposition: "end", textangle: -90, xanchor: "right", yanchor: "bottom" };
    const font = { size: 11, color: cssColour("ink") };
    return [
      ...(this.#marked ? [rule(this.#marked)] : []),
      ...this.#labelled.map(([x, text]) => ({ ...rule(x), label: { text, font, ...style } })),
    ];
  }

  #size() {
    const { clientWidth, clientHeight } = this.#box;
    return { width: Math.max(clientWidth, LEAST_SIZE), height: Math.max(clientHeight, LEAST_SIZE) };
  }

  #layout(traces) {
    const values = traces.flatMap((trace) => trace.y).filter((y) => y !== null);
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
      hovermode: this.#series.some((one) => one.names) ? "closest" : "x",
      hoverdistance: this.#options.onPoint ? -1 : 20,
      dragmode: false,
      shapes: this.#rules(),
      xaxis: {
        ...axis,
        ...timeAxis(
          traces.flatMap((trace) => trace.x),
          this.#options,
        ),
      },
      yaxis: this.#options.isLog
        ? { ...axis, type: "log", dtick: 1, tickformat: "~%", hoverformat: ".2p" }
        : { ...axis, range: padded(values, this.#options), hoverformat: ",.2f" },
    };
  }
}

const escaped = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const least = (values) => values.reduce((a, b) => Math.min(a, b));
const most = (values) => values.reduce((a, b) => Math.max(a, b));

function timeAxis(times, { xTitle }) {
  if (typeof times[0] === "string") return { type: "date", nticks: 6, hoverformat: "%Y-%m-%d" };
  const [first, last] = times.length ? [least(times), most(times)] : [0, 1];
  const start = first > last / 2 && times.length > 100 ? first : Math.min(first, 0); // calendar years
  const title = { text: xTitle, font: { size: 12 }, standoff: 6 };
  return { type: "linear", range: [start, last + 0.02 * (last - start)], title };
}

/** A line that no longer answers the inputs is faint and dashed. */
function lineOf({ x, y, colour, mode = "lines+markers", dash = "solid", isStale }) {
  if (mode === "bars") {
    return { type: "bar", x, y, offset: 0, width: x[1] - x[0], marker: { color: colour } };
  }
  return {
    x,
    y,
    mode,
    opacity: isStale ? 0.45 : 1,
    line: { color: colour, width: 1.75, dash: isStale ? "dash" : dash },
    marker: mode === "markers" ? { size: 9, symbol: "circle-open", color: colour } : { size: 4 },
  };
}

/** The outline of each unbroken run of estimates: out along the top, and back along the bottom. */
function bandsOf({ x, y, margins, colour, isStale }) {
  if (!margins || isStale) return [];
  const runs = [[]];
  y.forEach((value, i) =>
    value === null ? runs.push([]) : runs.at(-1).push({ x: x[i], value, margin: margins[i] }),
  );
  return runs
    .filter((run) => run.some((e) => e.margin > 0))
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

function padded(values, { fromZero, leastRange }) {
  if (!values.length) return [0, 1];
  const [low, high] = [Math.min(least(values), fromZero ? 0 : Infinity), most(values)];
  const margin = Math.max(0.04 * (high - low), (leastRange - (high - low)) / 2);
  const floor = low >= 0 ? -0.02 * (high + margin) : -Infinity; // just room for a point at 0
  return [Math.max(low - margin, floor), high + margin];
}
