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

/**
 * The `horizons` and the swaps that show the curve, at the usual tenors and at the quotes'. A quoted
 * spread depends on the coupon, so each swap has that of the nearest quote.
 */
export function curveTerms(quotes, seniority) {
  const quoted = quotes.filter((quote) => yearsOf(quote.tenor));
  const tenors = [...TENORS, ...quoted.map((quote) => quote.tenor)];
  const byYears = new Map(tenors.map((tenor) => [yearsOf(tenor), tenor]));
  const years = [...byYears.keys()].sort((a, b) => a - b);
  const swap = (time) => {
    const distance = (quote) => Math.abs(yearsOf(quote.tenor) - time);
    const [nearest] = [...quoted].sort((a, b) => distance(a) - distance(b));
    const tenor = byYears.get(time);
    return {
      id: tenor,
      notional: 1,
      instrument: { type: "cds", tenor, coupon_bp: nearest?.coupon_bp, seniority },
    };
  };
  return {
    horizons: [...HORIZONS, ...years.filter((time) => time > HORIZONS.at(-1) && time < 200)],
    positions: years.map(swap),
  };
}

/**
 * The API's result, and `spreads`: for each tenor, the `total` and the `structural` spread in bp.
 * They are quoted spreads, or par spreads (`isPar`) where some upfront has no quoted spread.
 */
export async function fit(body, options) {
  const { result } = await solve(ROUTE, body, options);
  const { valuation_date, rates } = body;
  const positions = body.positions.filter(({ instrument }) => instrument.type === "cds");
  const swaps = result.positions.slice(0, positions.length);
  const { background, ...firm } = result.model;
  const alone =
    background && firm.debt
      ? (await solve(ROUTE, { valuation_date, rates, positions, ...firm }, options)).result
      : result;
  const isPar = [...swaps, ...alone.positions].some(
    ({ instrument }) => instrument?.quoted_spread_bp === null,
  );
  const spreadOf = ({ instrument }) =>
    instrument?.[isPar ? "par_spread_bp" : "quoted_spread_bp"] ?? null;
  const spreads = swaps.map((position, i) => ({
    tenor: position.id,
    years: yearsOf(position.id),
    total: spreadOf(position),
    structural: firm.debt ? spreadOf(alone.positions[i]) : null,
  }));
  return { ...result, spreads, isPar };
}
