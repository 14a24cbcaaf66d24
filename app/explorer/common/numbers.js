// Numbers as people type them, and as the page shows them.

// A comma must part thousands: 0,05 and 0,125 are not numbers, and are never guessed at.
const TYPED =
  /^([+-]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)\.?\d*|\.\d+))(?:e([+-]?\d+))?\s*(%|bps?)?$/i;
const GROUPED_BADLY = /,\d{4}/;

// For each unit of a field, the suffixes that it takes, and the power of ten that each stands for.
const POWERS = {
  plain: { "": 0 },
  decimal: { "": 0, "%": -2, bp: -4 },
  bp: { "": 0, "%": 2, bp: 0 },
  points: { "": -2, "%": -2, bp: -4 },
};

/** The number that `text` means in a field of this unit; else the text, for the API to refuse. */
export function numberOrText(text, unit) {
  const [, digits, exponent = 0, suffix = ""] = TYPED.exec(text.replace("−", "-")) ?? [];
  const power = POWERS[unit][suffix.toLowerCase().slice(0, 2)];
  if (!digits || power === undefined || GROUPED_BADLY.test(digits)) return text;
  // Moving the exponent is exact, where 7 / 100 is not.
  const number = Number(`${digits.replaceAll(",", "")}e${Number(exponent) + power}`);
  return Number.isFinite(number) ? number : text;
}

export const MISSING = "–";

export function fixed(number, digits = 0) {
  if (number === null || number === undefined) return MISSING;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return number.toLocaleString("en", { ...options, signDisplay: "negative" }).replace("-", "−");
}

/** Whole units of money, or four digits of an amount too small for that. */
export function money(amount, largest = Math.abs(amount)) {
  const digits = largest ? 3 - Math.floor(Math.log10(largest)) : 0;
  return fixed(amount, Math.min(Math.max(digits, 0), 6));
}

/** A decimal in per cent. One that is too small to show never looks like 0. */
export function percent(share, digits = 2) {
  if (share === null || share === undefined) return MISSING;
  const least = 10 ** -digits;
  const isTiny = share > 0 && 100 * share < least / 2;
  return isTiny ? `<${fixed(least, digits)}%` : `${fixed(100 * share, digits)}%`;
}

export const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;

/** The user's own date, YYYY-MM-DD. */
export const today = () => new Date().toLocaleDateString("sv");
