// Which of a book's tables a file holds, as far as its name and its first lines show. The page shows
// the answer beside the file, where the user can change it. Only the service reads the figures.

const START = 2 ** 16; // bytes
const FIRST_LINES = 100;
const DELIMITERS = [",", ";", "\t", "|"];
const CURRENCIES = new Set(Intl.supportedValuesOf("currency"));

// Each matches a heading in lower case, without its spaces and signs.
const AMOUNT = /notional|nominal|^par(value|amount|held)?$|^(current)?face|^quantity|^qty|^amount/;
const BOND = /coupon|^cpn|maturity/;
const ID = /isin|cusip|sedol|figi|^(bond|security|instrument)?id$/;
const ISSUER = /issuer|obligor|company|entity|ticker|^name$|^id$/;
const TENOR = /\d(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)$|^dgs\d/;
const TERM = /^(rates)?(tenors?|term|maturity|pillar|years?|time|dates?)/;
const RATE = /zero|spot|discount|^df$|yield|^(par)?rates?/;
const MOVE = /scenario|^(equit|spread|rate|vol)\w*(change|shock|shift|move|factor|multipl)/;
const OPTION = /call|^put|margin|reset|sink|^factor|step|perpetual/;
const FIGURE = /mark.*cap|mktcap|debt|cds|vol|^pd|sector|rating/;

/** The first of these to be true of a header gives its table. */
const BY_HEADER = [
  ["file", (count) => count(AMOUNT)],
  ["scenarios", (count) => count(MOVE)],
  ["terms", (count) => count(ID) && count(OPTION) && !count(/price$|^weight/, /call|put/)],
  ["ratings", (count) => count(/rating|grade/) && count(/^pd|default|prob/) && !count(ISSUER)],
  ["issuers", (count) => count(ISSUER) && count(FIGURE) && !count(BOND, /cds/)],
  ["curve", (count) => !count(ID) && (count(TENOR, /cds/) > 2 || (count(TERM) && count(RATE)))],
  ["file", (count) => count(BOND)],
];
const BY_NAME = [
  ["curve", /curve|treasur|yields|\brates\b/],
  ["issuers", /issuers/],
  ["scenarios", /scenario/],
  ["terms", /\bterms\b/],
  ["ratings", /ratings/],
];

const wordsOf = (name) => name.replace(/\.\w+$/, "").match(/[\p{L}\d]+/gu) ?? [];
const keyOf = (heading) => heading.toLowerCase().replace(/\(.*?\)|[^\p{L}\d]/gu, "");

/**
 * {file, table, headings, currency}. `table` is the form field to post it in, or "" if nothing
 * tells. A workbook and JSON have no `headings` here, and are told by their names alone.
 */
export async function examine(file) {
  const [name, rows] = [wordsOf(file.name).join(" ").toLowerCase(), await firstRows(file)];
  const tables = rows.map(tableOfHeader);
  const found = tables.findIndex(Boolean);
  const widest = Math.max(...rows.map((row) => row.length));
  const headings = rows[found] ?? rows.find((row) => row.length === widest) ?? [];
  const named = BY_NAME.find(([, pattern]) => pattern.test(name))?.[0];
  const table = (named === name ? named : tables[found]) ?? named ?? "";
  const codes = wordsOf(file.name).map((word) => word.toUpperCase());
  return { file, table, headings, currency: codes.find((code) => CURRENCIES.has(code)) };
}

function tableOfHeader(row) {
  const keys = row.map(keyOf);
  const count = (pattern, unless) => keys.filter((k) => pattern.test(k) && !unless?.test(k)).length;
  return BY_HEADER.find(([, holds]) => holds(count))?.[0];
}

/** The first rows of a text file that are wide enough to be its header, and not a title. */
async function firstRows(file) {
  const start = await file
    .slice(0, START)
    .arrayBuffer()
    .catch(() => new ArrayBuffer());
  const bytes = new Uint8Array(start);
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  const text = new TextDecoder(encoding).decode(bytes);
  if (/^(PK\x03\x04|\s*[[{])/.test(text)) return [];
  const rows = text.split(/[\r\n]+/, FIRST_LINES).map(cellsOf);
  const widest = Math.max(...rows.map((row) => row.length));
  return rows.filter((row) => row.length > Math.max(1, widest / 2));
}

/** The cells that are not empty, by the delimiter that parts the line into the most. */
function cellsOf(line) {
  const split = (delimiter) => line.match(new RegExp(`"[^"]*"|[^"${delimiter}]+`, "g")) ?? [];
  const cells = DELIMITERS.map(split).reduce((a, b) => (b.length > a.length ? b : a));
  return cells.map((cell) => cell.replaceAll('"', "").trim()).filter(Boolean);
}
