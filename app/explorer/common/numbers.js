// Numbers as the page shows them.

export const MISSING = "–";

const FORMATS = []; // by the number of decimals: making one is slow

export function fixed(number, digits = 0) {
  if (number === null || number === undefined) return MISSING;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  FORMATS[digits] ??= new Intl.NumberFormat("en", { ...options, signDisplay: "negative" });
  return FORMATS[digits].format(number).replace("-", "−");
}

/** A change, which has its sign unless it shows as 0. */
export function signed(change, digits = 0) {
  const text = fixed(change, digits);
  return change > 0 && /[1-9]/.test(text) ? `+${text}` : text;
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
