// How the fields of a result are shown: their scale, their digits and their error.

import { fixed } from "../common/numbers.js";

const Z_95 = 1.96;

const MEASURES = {
  price_per_100: { scale: 1, digits: 2 },
  spread_bp: { scale: 1, digits: 1 },
  default_probability: { scale: 100, digits: 2 },
  expected_recovery: { scale: 100, digits: 2 },
};

export const FIELDS = Object.keys(MEASURES);

/** Whether the grid solver found this result. Its `std_error` is then its own error estimate. */
export const isSolved = (result) => result.paths === 0;

/**
 * {value, margin} of one of a result's points, in the unit shown; null if it is undefined. The
 * margin is half a simulation's 95% interval, or the solver's estimated error.
 */
export function estimate(result, point, field) {
  if ((point?.[field] ?? null) === null) return null;
  const { scale } = MEASURES[field];
  const error = scale * (point.std_error?.[field] ?? 0);
  return { value: scale * point[field], margin: isSolved(result) ? error : Z_95 * error };
}

/** One field of a curve against maturity, for a Chart. */
export function seriesOf({ result, colour, isStale }, field) {
  const estimates = result.points.map((point) => estimate(result, point, field));
  return {
    x: result.points.map((point) => point.maturity),
    y: estimates.map((one) => one?.value ?? null),
    margins: estimates.map((one) => one?.margin),
    colour,
    isStale,
  };
}

/** The value and its margin as text. The margin is rounded up, so it never looks like none. */
export function formatted({ value, margin }, field) {
  const { digits } = MEASURES[field];
  const unit = 10 ** -digits;
  const tiny = value !== 0 && Math.abs(value) < unit / 2;
  return {
    value: tiny ? value.toExponential(1) : fixed(value, digits),
    margin: margin > 1e-9 ? `± ${fixed(Math.ceil(margin / unit) * unit, digits)}` : "",
  };
}
