// The service's messages in the page's words: a field goes by its label, and a bound by its unit.

import { words } from "./dom.js";
import { controlsOf } from "./fields.js";

const BLOCKS = "instrument|bond|debt|process|covenant|recovery|background|market|rates|method|loss";
const PATH = new RegExp(`^(?:${BLOCKS})\\.[\\w.]+$`);
// A quoted text is the user's own. A name is a path, or has an underscore, or follows "option".
const QUOTED_OR_NAME =
  /(?<!\w)'[^']*'|"[^"]*"|(?<![\w.-])[a-z]+(?:[._]\w+)+|(?<=\boption )[a-z]+\b/g;
const BOUND =
  /^(must be (?:at most|at least|greater than|less than)) (-?[\d,.e+-]+)(: this is.*)?$/;
// A block goes by the label of its main field.
const MAIN_FIELDS = new Map([
  ["debt", "debt.face"],
  ["market.equity", "market.equity.value"],
]);
const WHOLE_FILE = ["body", "file"];
const SHOWN_AS = { percent: [100, "%"], points: [100, " points"], bp: [1, " bp"], plain: [1, ""] };

/**
 * The function that gives the label of a path or of its last part: that of the form's control, or
 * else the first in `others`, a list of [path, label].
 */
export function labelsOf(form, others = []) {
  const own = controlsOf(form).map((control) => [control.name, control.labels[0].textContent]);
  const all = [...own, ...others];
  return (given) => {
    const name = MAIN_FIELDS.get(given) ?? given;
    const isLastPart = ([path]) => path.endsWith(`.${name}`) && /[._]/.test(name);
    return (all.find(([path]) => path === name) ?? all.find(isLastPart))?.[1];
  };
}

/** The label of a path; one without a label is spelt out. Undefined for what is no path. */
function nameOf(path, labelOf) {
  const spelt = () => words(path.replace(/^(instrument|market)\./, "").replaceAll(".", " "));
  return labelOf(path) ?? (PATH.test(path) ? spelt() : undefined);
}

/** A message with labels in place of the API's paths. */
export const inWords = (message, labelOf) =>
  message.replace(QUOTED_OR_NAME, (text) => {
    const name = nameOf(text, labelOf);
    if (!name) return text;
    return /[a-z]/.test(name) ? `“${name}”` : name; // CDS 5Y stands out by itself
  });

/** An error that stands beside no field, so that it must name its own. */
export function errorInWords({ field, message }, labelOf) {
  const text = inWords(message, labelOf);
  if (WHOLE_FILE.includes(field)) return `The file ${text}`;
  return field ? `${nameOf(field, labelOf) ?? field}: ${text}` : text;
}

/** The reasons of a problem, as one text. */
export const problemInWords = ({ detail, errors }, labelOf) =>
  errors?.length
    ? errors.map((error) => errorInWords(error, labelOf)).join("; ")
    : inWords(detail, labelOf);

/** A message about a field of this unit. The API's bounds and advice are for its own decimals. */
export function inUnit(message, unit) {
  const [, rule, bound] = BOUND.exec(message) ?? [];
  if (!rule || !SHOWN_AS[unit]) return message;
  const [scale, suffix] = SHOWN_AS[unit];
  const shown = (scale * bound.replaceAll(",", "")).toLocaleString("en", {
    maximumSignificantDigits: 6,
  });
  return shown.length > 15 ? `${rule} ${bound}` : `${rule} ${shown}${suffix}`;
}
