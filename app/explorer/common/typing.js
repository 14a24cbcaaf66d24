// Numbers as people type them. What could mean two numbers is refused, and never guessed at.

// A comma must part thousands: 0,05 and 0,125 are not numbers.
const TYPED =
  /^([+-]?(?:(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)\.?\d*|\.\d+))(?:e([+-]?\d+))?\s*(%|bps?)?$/i;
const GROUPED_BADLY = /,\d{4}/;

// For each unit of a field, the suffixes that it takes and the power of ten that each stands for.
// A `percent` is a decimal that is usually quoted in per cent, such as a rate or a volatility.
const UNITS = {
  plain: { powers: { "": 0 }, example: "1,200 or 0.25" },
  decimal: { powers: { "": 0, "%": -2, bp: -4 }, example: "0.25 or 25%" },
  percent: { powers: { "": 0, "%": -2, bp: -4 }, example: "4.5% or 0.045" },
  bp: { powers: { "": 0, "%": 2, bp: 0 }, example: "135 or 1.35%" },
  points: { powers: { "": -2, "%": -2, bp: -4 }, example: "2.5, in points" },
};

/** Text that gives no number, and why. A Query does not send a request that holds one. */
export class Mistyped {
  constructor(text, message) {
    Object.assign(this, { text, message });
  }

  toJSON() {
    return this.text;
  }

  toString() {
    return this.text;
  }
}

/** The number that `text` means in a field of this unit, or a Mistyped. */
export function numberOf(text, unit) {
  const { powers, example } = UNITS[unit];
  const [, digits = "", exponent = 0, suffix = ""] = TYPED.exec(text.replace("−", "-")) ?? [];
  const power = powers[suffix.toLowerCase().slice(0, 2)];
  // Moving the exponent is exact, where 7 / 100 is not.
  const number = Number(`${digits.replaceAll(",", "")}e${Number(exponent) + power}`);
  if (!Number.isFinite(number) || GROUPED_BADLY.test(digits)) {
    const point = text.includes(",") ? ", with a point as the decimal mark" : "";
    return new Mistyped(text, `must be a number${point}, such as ${example}`);
  }
  if (unit === "percent" && !suffix && Math.abs(number) >= 1) {
    const taken = `${(100 * number).toLocaleString("en")}%`;
    return new Mistyped(text, `needs its % sign: write ${text}%. As a decimal it is ${taken}`);
  }
  return number;
}

/** The numbers of a list, parted by commas, semicolons or spaces; or a Mistyped. */
export function numbersOf(text, unit) {
  const runs = text.replace(/\s+(?=%|bp)/gi, "").split(/[\s;]+|(?<!\d),|,(?!\d)/);
  const unclear = runs.find(mayBeOneNumber);
  if (unclear) {
    const [one, two] = [".", ", "].map((mark) => unclear.replaceAll(",", mark));
    const choice = /^[^,]*,[^,]*$/.test(unclear) ? `write ${one} or else ${two}` : "add spaces";
    return new Mistyped(text, `${unclear} could be one number or several: ${choice}`);
  }
  const items = runs.flatMap((run) => run.split(",")).filter(Boolean);
  const numbers = items.map((item) => numberOf(item, unit));
  const bad = numbers.find((number) => number instanceof Mistyped);
  return bad ? new Mistyped(text, `${bad.text} ${bad.message}`) : numbers;
}

/** Whether the commas between these digits could be a decimal mark, or could part thousands. */
function mayBeOneNumber(run) {
  const parts = run.split(",");
  if (parts.length === 1) return false;
  return parts.length === 2 ? !parts.every((part) => part.includes(".")) : TYPED.test(run);
}

/** Every Mistyped within a request. */
export function mistypedIn(value) {
  if (value instanceof Mistyped) return [value];
  return value && typeof value === "object" ? Object.values(value).flatMap(mistypedIn) : [];
}
