// The issuer's form: its balance sheet, its CDS quotes and the model's settings.

import { button, element } from "../common/dom.js";
import {
  choiceField,
  controlsOf,
  folded,
  grid,
  section,
  textField,
  textOf,
  valueOf,
} from "../common/fields.js";
import { controlAt, fill, textsOf } from "../common/forms.js";
import { today } from "../common/numbers.js";
import { curveTerms } from "./fit.js";

const MOST_QUOTES = 100; // as the API takes
const QUOTE_PARTS = ["tenor", "quote", "kind", "coupon_bp"];

const amount = (path, label, hint) => textField(path, label, { unit: "plain", hint });
const share = (path, label, hint, placeholder) =>
  textField(path, label, { unit: "decimal", hint, placeholder });

/** An invented firm. */
export function exampleTexts() {
  const quotes = Object.entries({ "1Y": "110", "3Y": "215", "5Y": "300", "10Y": "365" });
  return new Map([
    ["debt.face", "5,200"],
    ["market.equity.value", "3,400"],
    ["market.equity.volatility", "30%"],
    ["valuation_date", today()],
    ["rates.rate", "4%"],
    ["parisian.window", "0.25"],
    ["occupation.window", "1"],
    ...quotes.flatMap(([tenor, quote], i) => [
      [`cds.${i}.tenor`, tenor],
      [`cds.${i}.quote`, quote],
    ]),
  ]);
}

export class IssuerInputs {
  #form;
  #editor;
  #onChange;
  #quotes = element("div");
  #jumpFields = element("div", { className: "group" });
  #jumps;
  #add = button("Add", () => this.#addQuote().querySelector("input").focus(), {
    ariaLabel: "Add a quote",
  });

  constructor(form, editor, onChange) {
    [this.#form, this.#editor, this.#onChange] = [form, editor, onChange];
    const titles = ["Tenor", "Quote", "As", "Coupon"].map((title) => element("small", {}, title));
    form.append(
      section(
        "Firm",
        grid(
          amount(
            "debt.face",
            "Total debt",
            "All that the firm owes, in the money of its market cap.",
          ),
          amount("market.equity.value", "Market cap", "The value of all its shares."),
          share(
            "market.equity.volatility",
            "Equity volatility",
            "A year. It may be left to the quotes.",
          ),
          share(
            "recovery.of_face",
            "Recovery",
            "Share of the principal that a default pays.",
            "40%",
          ),
        ),
      ),
      section(
        "",
        element("div", { className: "heading" }, element("h2", {}, "CDS quotes"), this.#add),
        element("div", { className: "quote", ariaHidden: "true" }, ...titles),
        this.#quotes,
      ),
      section(
        "Market",
        grid(
          textField("valuation_date", "Valuation date", { placeholder: "YYYY-MM-DD" }),
          share("rates.rate", "Riskless rate", "Continuously compounded, a year."),
        ),
      ),
      section(
        "Grace periods, in years",
        grid(
          amount(
            "parisian.window",
            "Parisian",
            "Default comes after one unbroken spell this long below the barrier.",
          ),
          amount(
            "occupation.window",
            "Occupation",
            "Default comes after this much time below the barrier in all.",
          ),
          folded(
            "More of the model",
            amount(
              "covenant.barrier.level",
              "Barrier",
              "In the money of the debt; the debt itself if empty.",
            ),
            share(
              "risk_premium",
              "Risk premium",
              "The assets' return over the riskless rate. It adds real-world probabilities.",
            ),
            share(
              "least_background_share",
              "Least background",
              "The least share of each default intensity that the fit leaves to the background.",
              "50%",
            ),
            share(
              "process.payout_rate",
              "Payout rate",
              "Share of its value that the firm pays out a year.",
              "0%",
            ),
            this.#jumpFields,
          ),
        ),
      ),
    );
  }

  load(texts) {
    const numbers = [...texts.keys()].map((path) => Number(/^cds\.(\d+)\./.exec(path)?.[1] ?? 0));
    this.#quotes.replaceChildren();
    for (let i = 0; i <= Math.max(...numbers) && i < MOST_QUOTES; i++) this.#addQuote();
    this.#jumps = this.#editor.block("IssuerProcess", "process.jumps", texts);
    this.#jumpFields.replaceChildren(this.#jumps.node);
    fill(this.#form, texts);
  }

  texts() {
    return textsOf(this.#form);
  }

  /** The request that the form now describes, under a covenant of this type. */
  bodyOf(type) {
    const value = (path) => this.#form.elements[path] && valueOf(this.#form.elements[path]);
    const block = (fields) =>
      Object.values(fields).some((v) => v !== undefined) ? fields : undefined;
    const equity = {
      value: value("market.equity.value"),
      volatility: value("market.equity.volatility"),
    };
    const cds = this.#quoted().map(quoteOf);
    return {
      valuation_date: value("valuation_date") ?? today(),
      rates: { type: "flat", rate: value("rates.rate") },
      debt: { face: value("debt.face") },
      market: { equity: block(equity), cds },
      covenant: {
        type,
        window: value(`${type}.window`),
        barrier: block({ level: value("covenant.barrier.level") }),
      },
      process: block({ payout_rate: value("process.payout_rate"), jumps: this.#jumps.read() }),
      recovery: block({ of_face: value("recovery.of_face") }),
      least_background_share: value("least_background_share"),
      risk_premium: value("risk_premium"),
      ...curveTerms(cds),
    };
  }

  /** The control that an error names, in the request for a covenant of this type. */
  controlOf(field, type) {
    const [, i, part] = /^market\.cds\.(\d+)\.?(\w*)/.exec(field) ?? [];
    const row = this.#quoted()[i];
    if (row)
      return controlsOf(row)[QUOTE_PARTS.indexOf(QUOTE_PARTS.includes(part) ? part : "quote")];
    return controlAt(this.#form, field === "covenant.window" ? `${type}.window` : field);
  }

  /** A row is a quote once it has a price. */
  #quoted() {
    return [...this.#quotes.children].filter((row) => textOf(controlsOf(row)[1]));
  }

  #addQuote() {
    const remove = () => {
      row.remove();
      this.#renumber();
      this.#add.focus();
      this.#onChange();
    };
    const row = element(
      "div",
      { className: "quote", role: "group" },
      textField("", "Tenor", { hint: "Months or years, such as 6M or 5Y." }),
      textField("", "Quote", {
        hint: "The quoted spread in basis points, or the upfront in points.",
      }),
      choiceField("", "Quoted as", [
        ["", "Spread, bp"],
        ["upfront", "Upfront, %"],
      ]),
      textField("", "Coupon", {
        unit: "bp",
        placeholder: "100",
        hint: "The running premium, in basis points.",
      }),
      button("×", remove, { className: "quiet", ariaLabel: "Remove this quote" }),
    );
    this.#quotes.append(row);
    this.#renumber();
    return row;
  }

  #renumber() {
    const rows = [...this.#quotes.children];
    rows.forEach((row, i) => {
      row.ariaLabel = `Quote ${i + 1}`;
      controlsOf(row).forEach((control, j) => (control.name = `cds.${i}.${QUOTE_PARTS[j]}`));
    });
    this.#add.disabled = rows.length === MOST_QUOTES;
  }
}

function quoteOf(row) {
  const [tenor, quote, kind, coupon] = controlsOf(row);
  const price = kind.value
    ? { upfront: valueOf(quote, "points") }
    : { quoted_spread_bp: valueOf(quote, "bp") };
  const term = textOf(tenor).toUpperCase().replace(/^\d+$/, "$&Y");
  return { tenor: term, ...price, coupon_bp: valueOf(coupon) };
}
