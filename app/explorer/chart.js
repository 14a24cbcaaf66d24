// One field against maturity, drawn by uPlot: a line for each curve, inside its error band.

import { element } from "./dom.js";
import { estimate } from "./measures.js";

const FONT = "12px system-ui, sans-serif";
const LEAST_RANGE = 2; // bp or %: a constant is drawn flat, not as magnified rounding

const cssColour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export class Chart {
  #box = element("div", { className: "plot", role: "img" });
  #field;
  #onPoint;
  #plot = null;
  #drawn = [];

  /** `onPoint` is told the maturity under the pointer. */
  constructor(figure, onPoint) {
    this.#field = figure.dataset.field;
    this.#onPoint = onPoint;
    this.#box.ariaLabel = `${figure.textContent.trim()} by maturity; the table gives the values`;
    figure.append(this.#box);
    new ResizeObserver(() => this.#plot?.setSize(this.#size())).observe(this.#box);
  }

  draw(curves) {
    const shown = curves.filter((curve) => curve.result);
    const state = shown.flatMap((c) => [
      c.result,
      Boolean(c.waiting),
      cssColour(`series-${c.colour}`),
    ]);
    if (state.length === this.#drawn.length && state.every((x, i) => x === this.#drawn[i])) return;
    this.#drawn = state;
    this.#plot?.destroy();
    this.#plot = null;
    if (!shown.length) return;
    const data = uPlot.join(shown.map((curve) => this.#columns(curve.result.points)));
    this.#plot = new uPlot(this.#options(shown), data, this.#box);
  }

  #size() {
    return { width: this.#box.clientWidth, height: this.#box.clientHeight };
  }

  /** Maturities, values, upper bounds and lower bounds. */
  #columns(points) {
    const estimates = points.map((point) => estimate(point, this.#field));
    const column = (sign) => estimates.map((e) => e && e.value + sign * e.margin);
    return [points.map((point) => point.maturity), column(0), column(1), column(-1)];
  }

  #options(curves) {
    const rule = { stroke: cssColour("rule"), width: 1 };
    const axis = { stroke: cssColour("muted"), font: FONT, grid: rule, ticks: { show: false } };
    const colours = curves.map((curve) => cssColour(`series-${curve.colour}`));
    const fromZero = this.#field !== "expected_recovery";
    return {
      ...this.#size(),
      legend: { show: false },
      pxAlign: false,
      padding: [10, 12, 0, 0],
      cursor: { y: false, drag: { x: false }, points: { show: false }, sync: { key: "maturity" } },
      scales: {
        x: { time: false, range: (_, least, most) => [0, most] },
        y: { range: (_, least, most) => padded(least ?? 0, most ?? 0, fromZero) },
      },
      axes: [
        { ...axis, size: 24, space: 36, label: "Maturity, years", labelFont: FONT, labelSize: 18 },
        {
          ...axis,
          size: (_, labels) => 14 + 7 * Math.max(3, ...(labels ?? []).map((l) => l.length)),
        },
      ],
      series: [{}, ...curves.flatMap((curve, i) => seriesOf(colours[i], Boolean(curve.waiting)))],
      bands: curves.map((curve, i) => ({
        series: [3 * i + 2, 3 * i + 3],
        fill: colours[i] + (curve.waiting ? "10" : "38"),
      })),
      hooks: {
        setCursor: [
          ({ cursor, data }) => cursor.idx !== null && this.#onPoint(data[0][cursor.idx]),
        ],
      },
    };
  }
}

/** A line and the two unseen edges of its band. A curve being replaced is faint and dashed. */
function seriesOf(colour, isStale) {
  const stroke = isStale ? `${colour}50` : colour;
  const points = { show: true, size: 4, width: 0, fill: stroke };
  const edge = () => ({ stroke: "transparent", width: 1, points: { show: false } });
  return [{ stroke, width: 1.75, dash: isStale ? [4, 4] : [], points }, edge(), edge()];
}

function padded(least, most, fromZero) {
  const low = fromZero ? Math.min(least, 0) : least;
  const margin = Math.max(0.05 * (most - low), (LEAST_RANGE - (most - low)) / 2);
  return [low >= 0 ? Math.max(low - margin, 0) : low - margin, most + margin];
}
