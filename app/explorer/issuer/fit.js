// An issuer's fit, and the structural part of its spreads: the same firm without its background.

import { solve } from "../common/api.js";

export const ROUTE = "v1/issuer";
export const COVENANTS = ["first_passage", "parisian", "occupation"];

const TENORS = ["6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y"];
const HORIZONS = [0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10];

/** "6M" as 0.5; NaN for what is no tenor. */
export function yearsOf(tenor) {
  const [, count, unit] = /^(\d+)([MY])$/.exec(tenor) ?? [];
  return count / (unit === "M" ? 12 : 1);
}

/** The `horizons` and the swaps that show the curve: at the usual tenors and at the quotes'. */
export function curveTerms(quotes) {
  const tenors = [...TENORS, ...quotes.map((quote) => quote.tenor)].filter(yearsOf);
  const byYears = new Map(tenors.map((tenor) => [yearsOf(tenor), tenor]));
  const years = [...byYears.keys()].sort((a, b) => a - b);
  const swap = (tenor) => ({ id: tenor, notional: 1, instrument: { type: "cds", tenor } });
  return {
    horizons: [...HORIZONS, ...years.filter((time) => time > HORIZONS.at(-1) && time < 200)],
    positions: years.map((time) => swap(byYears.get(time))),
  };
}

/** The API's result, and `spreads`: for each tenor, the `total` and `structural` par spread in bp. */
export async function fit(body, options) {
  const { result } = await solve(ROUTE, body, options);
  const { valuation_date, rates, positions } = body;
  const { background, ...firm } = result.model;
  const alone = background
    ? (await solve(ROUTE, { valuation_date, rates, positions, ...firm }, options)).result
    : result;
  const spreadOf = (position) => position.instrument?.par_spread_bp ?? null;
  const spreads = result.positions.map((position, i) => ({
    tenor: position.id,
    years: yearsOf(position.id),
    total: spreadOf(position),
    structural: spreadOf(alone.positions[i]),
  }));
  return { ...result, spreads };
}
