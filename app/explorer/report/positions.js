// Every priced position of a book, and the card in which to sort, search and filter them.

import { element, small, words } from "../common/dom.js";
import { fixed } from "../common/numbers.js";
import { PagedTable, textColumn } from "../common/table.js";
import { issuerColumn } from "./breakdowns.js";
import { amounts, card, decimals, goTo, percents, riskColumns } from "./parts.js";

const CARRIED = "columns.";
const SAMPLE = 200; // cells by which a carried column is told to hold numbers
const MOST_CHOICES = 20_000;

/** The priced positions, as abridge.js packs them. A position is its index among them. */
export class Positions {
  all;
  /** The headings of the columns that were carried along as text. */
  carried;
  #columns;
  #texts;

  constructor({ count, columns }) {
    this.all = Array.from({ length: count }, (_, i) => i);
    this.#columns = columns;
    const paths = [...columns.keys()].filter((path) => path.startsWith(CARRIED));
    this.carried = paths.map((path) => path.slice(CARRIED.length));
  }

  has(path) {
    return this.#columns.has(path);
  }

  /** The function that gives a position's value at the first of these paths that has one. */
  at = (path, ...others) => {
    const values = this.#columns.get(path) ?? [];
    const otherwise = others.length ? this.at(...others) : () => null;
    return (i) => (Number.isNaN(values[i]) ? null : values[i]) ?? otherwise(i);
  };

  nameOf = (i) => this.at("id")(i) ?? `#${this.at("place")(i)}`;

  /** The distinct texts at a path, "" for none; null if there are more than `most`. */
  valuesOf(path, most) {
    const values = new Set(this.all.map(this.at(path)).map((text) => text ?? ""));
    return values.size > most ? null : [...values];
  }

  /** Whether a carried column holds numbers or dates, and not names. */
  isNumeric(heading) {
    const cells = this.#columns.get(CARRIED + heading).slice(0, SAMPLE);
    return cells.every((cell) => !cell || /^[-\d\s.,%/]+$|\b\d{4}$/.test(cell));
  }

  /** The test of a position whose texts hold every word of `query`, in either case. */
  matcher(query) {
    const wanted = query.toLowerCase().match(/\S+/g);
    if (!wanted) return () => true;
    const lists = ["id", "issuer", ...this.carried.map((name) => CARRIED + name)].map((path) =>
      this.at(path),
    );
    this.#texts ??= this.all.map((i) =>
      lists
        .map((of) => of(i))
        .join("\n")
        .toLowerCase(),
    );
    return (i) => wanted.every((word) => this.#texts[i].includes(word));
  }
}

/** The columns that describe a bond or a swap, for these positions. */
export function instrumentColumns({ positions: { at } }, records) {
  const of = (...fields) => at(...fields.map((field) => `instrument.${field}`));
  return [
    amounts("Notional", records, at("notional")),
    amounts("Value", records, at("value")),
    decimals("Years", of("maturity"), 1, "To the last payment"),
    decimals("Clean price", of("clean_price_per_100"), 2),
    percents("Yield to worst", of("yield_to_worst")),
    decimals(
      "Spread, bp",
      of("oas_bp", "spread_bp", "par_spread_bp"),
      1,
      "A bond's OAS, or a swap's par spread",
    ),
    decimals(
      "Basis, bp",
      of("basis_bp"),
      1,
      "The OAS over that on the issuer's curve. Positive is cheap",
    ),
    decimals("Duration", of("modified_duration"), 2, "Modified, in years"),
  ];
}

export const assumptionsColumn = ({ at }) =>
  textColumn("Assumptions", at("assumptions"), {
    isOptional: true,
    show: (codes) => codes?.split(" ").map(words).join(", "),
  });

function columnsOf(book, links) {
  const { positions } = book;
  const { all, at } = positions;
  const hasCurrencies = !positions.valuesOf("currency", 1);
  return [
    textColumn("Id", positions.nameOf),
    issuerColumn(at("issuer"), links),
    ...instrumentColumns(book, all),
    ...riskColumns(book, all, at),
    decimals("Effective duration", at("instrument.effective_duration"), 2, "In years"),
    decimals("Option value", at("instrument.option_value_per_100"), 2, "Per 100, to the holder"),
    percents("Default by maturity", at("instrument.default_probability"), "Risk-neutral"),
    ...(hasCurrencies
      ? [textColumn("Currency", at("currency")), amounts("Local value", all, at("local_value"))]
      : []),
    ...positions.carried
      .filter((name) => !positions.isNumeric(name))
      .map((name) => textColumn(name, at(CARRIED + name))),
    assumptionsColumn(positions),
  ];
}

/** A [path, title] for each column by which the positions can be filtered. */
function filtersOf({ positions }) {
  const own = [
    ["issuer", "Issuer"],
    ["assumptions", "Assumption"],
    ["currency", "Currency"],
    ["instrument.type", "Type"],
  ];
  const carried = positions.carried.map((name) => [CARRIED + name, name]);
  return [...own.filter(([path]) => positions.has(path)), ...carried];
}

/** {node, show}. `show(column, value)` leads to the positions that have this value there. */
export function positionsCard(book, links) {
  const { positions } = book;
  if (!positions.all.length) return null;
  const filters = filtersOf(book);
  const table = new PagedTable("Positions", columnsOf(book, links), positions.all);
  const search = element("input", {
    type: "search",
    ariaLabel: "Search the positions",
    placeholder: "Search",
  });
  const choices = [["", "No filter"], ...filters].map(([path, title]) => new Option(title, path));
  const column = element("select", { ariaLabel: "Filter by" }, ...choices);
  const value = element("select", { ariaLabel: "Value to keep", hidden: true });
  const count = Object.assign(small(""), { role: "status" });
  const isCodes = () => column.value === "assumptions";

  function offerValues() {
    const texts = (column.value && positions.valuesOf(column.value, MOST_CHOICES)) || [];
    const values = isCodes() ? new Set(texts.flatMap((codes) => codes.split(" "))) : texts;
    const sorted = [...values].sort((a, b) => !a - !b || a.localeCompare(b));
    value.replaceChildren(
      ...sorted.map((text) => new Option((isCodes() ? words(text) : text) || "(none)", text)),
    );
    value.hidden = !sorted.length;
  }

  function apply() {
    const [matches, at, wanted] = [
      positions.matcher(search.value),
      positions.at(column.value),
      value.value,
    ];
    const holds = isCodes()
      ? (text) => text.split(" ").includes(wanted)
      : (text) => text === wanted;
    const isFiltered = !value.hidden;
    const kept = table.filter((i) => (!isFiltered || holds(at(i) ?? "")) && matches(i));
    const tooMany =
      column.value && !isFiltered ? ". That column has too many values to list: search it" : "";
    count.textContent = `${fixed(kept)} of ${fixed(positions.all.length)}${tooMany}`;
  }

  function show(name, wanted) {
    const paths = [CARRIED + name, name.toLowerCase()];
    column.value = paths.find((path) => filters.some(([own]) => own === path)) ?? "";
    offerValues();
    [value.value, search.value] = [wanted, ""];
    apply();
    goTo(node);
  }

  column.addEventListener("input", offerValues);
  const tools = element(
    "div",
    { className: "actions tools", oninput: apply },
    search,
    column,
    value,
    count,
  );
  const node = card(
    "positions",
    `Positions (${fixed(positions.all.length)})`,
    true,
    tools,
    table.node,
  );
  return { node, show };
}
