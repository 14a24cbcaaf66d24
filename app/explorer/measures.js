// How the fields of a result are shown: their scale, their digits and their error.

const Z_95 = 1.96;

const MEASURES = {
  price_per_100: { scale: 1, digits: 2 },
  spread_bp: { scale: 1, digits: 1 },
  default_probability: { scale: 100, digits: 2 },
  expected_recovery: { scale: 100, digits: 2 },
};

export const FIELDS = Object.keys(MEASURES);

/** {value, margin} in the unit shown, `margin` being half a 95% interval; null if undefined. */
export function estimate(point, field) {
  if ((point?.[field] ?? null) === null) return null;
  const { scale } = MEASURES[field];
  return { value: scale * point[field], margin: Z_95 * scale * (point.std_error?.[field] ?? 0) };
}

/** The value and its margin as text. The margin is rounded up, so it never looks like none. */
export function formatted({ value, margin }, field) {
  const { digits } = MEASURES[field];
  const unit = 10 ** -digits;
  const fixed = (number) =>
    number.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  const tiny = value !== 0 && Math.abs(value) < unit / 2;
  return {
    value: tiny ? value.toExponential(1) : fixed(value),
    margin: margin > 1e-9 ? `± ${fixed(Math.ceil(margin / unit) * unit)}` : "",
  };
}
