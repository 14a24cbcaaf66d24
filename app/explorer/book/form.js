// The book's form: the terms of the valuation, credit VaR, and how to read the files.

import {
  checkField,
  choiceField,
  controlsOf,
  folded,
  grid,
  section,
  textField,
} from "../common/fields.js";
import { FROM_FILE, ReadingOptions } from "../common/reading.js";
import { optionsOf } from "../common/uploads.js";

const ASKS_FOR_LOSS = "credit_var"; // the page's own box: the service takes any of the loss's options
const USUAL_CONFIDENCES = [0.99, 0.999];
const DAY_COUNTS = ["30/360", "30E/360", "ACT/ACT", "ACT/365F", "ACT/360"];

/** The texts that a new book starts with. */
export const USUAL = { risk: "true", key_rates: "2, 5, 10, 30", spread_change_bp: "100" };

const number = (name, label, unit, placeholder, hint) =>
  textField(name, label, { unit, placeholder, hint });
const list = (name, label, unit, placeholder, hint) =>
  textField(name, label, { unit, placeholder, hint, isList: true, wide: false });

export class BookForm {
  reading = new ReadingOptions("Amt=notional", ...conventionFields());
  nodes;
  #form;
  #loss = lossFields();

  constructor(form) {
    this.#form = form;
    const asks = checkField(ASKS_FOR_LOSS, "Credit VaR");
    asks.classList.add("title-box");
    this.nodes = [
      section("Terms", termFields(this.reading)),
      section("Scenarios", scenarioFields()),
      section("", asks, this.#loss),
    ];
  }

  /** Switch off the fields that do not apply. */
  adapt({ hasCurve }) {
    const { rate, risk, key_rates, [ASKS_FOR_LOSS]: asks } = this.#form.elements;
    rate.disabled = hasCurve;
    key_rates.disabled = !risk.checked;
    this.#loss.hidden = !asks.checked;
    for (const control of controlsOf(this.#loss)) control.disabled = !asks.checked;
  }

  /** A [name, value] for each option that is set. */
  get options() {
    const given = optionsOf(this.#form).filter(([name]) => name !== ASKS_FOR_LOSS);
    const needsLevels = !this.#loss.hidden && !given.some(([name]) => name === "var");
    return [...given, ...(needsLevels ? USUAL_CONFIDENCES.map((level) => ["var", level]) : [])];
  }
}

const termFields = (reading) =>
  grid(
    textField("valuation_date", "Valuation date", {
      placeholder: "from the file",
      hint: "YYYY-MM-DD. If empty, the file's own date, or else today.",
    }),
    number(
      "rate",
      "Riskless rate",
      "percent",
      "from the file",
      "Continuously compounded, such as 4%. A curve takes its place.",
    ),
    textField("group_by", "Group by", {
      placeholder: "no column",
      hint: "Headings of the holdings, with commas.",
    }),
    list(
      "key_rates",
      "Key rates, years",
      "plain",
      "none",
      "The tenors among which to split the DV01.",
    ),
    checkField("risk", "Risk figures"),
    folded(
      "Prices, currencies and settlement",
      choiceField(
        "marks",
        "Value bonds at",
        [
          ["", "Their prices, if no issuer has figures"],
          ["true", "Their prices in the file"],
          ["false", "The model's prices"],
        ],
        { wide: true },
      ),
      textField("base_currency", "Base currency", { placeholder: "from the file" }),
      textField("fx", "Exchange rates", {
        placeholder: "EUR=1.17",
        hint: "The price of each currency in the base, with commas.",
      }),
      number(
        "settlement_days",
        "Settlement days",
        "plain",
        "0",
        "Business days from the valuation date.",
      ),
      textField("calendar", "Calendar", {
        placeholder: "weekends",
        hint: "Such as US, TARGET or UK.",
      }),
      number(
        "rate_volatility",
        "Rate volatility",
        "percent",
        "1%",
        "Of the short rate on which calls and puts are exercised.",
      ),
      number("mean_reversion", "Mean reversion", "plain", "0.03", "Of that short rate, per year."),
    ),
    reading.node,
  );

const scenarioFields = () =>
  grid(
    list(
      "spread_change_bp",
      "Spreads move, bp",
      "bp",
      "none",
      "One scenario for each move, such as 100, 250.",
    ),
    list(
      "rate_change",
      "Rates move",
      "percent",
      "none",
      "One scenario for each move, such as 100bp, -0.5%.",
    ),
    list(
      "equity_change",
      "Equity moves",
      "percent",
      "none",
      "One scenario for each move, such as -30%, 10%. It moves only issuers that have a balance sheet.",
    ),
    list(
      "spread_factor",
      "Spreads times",
      "plain",
      "none",
      "One scenario for each factor, such as 1.5, 2.",
    ),
  );

/** What the holdings and the curve may leave unsaid. */
function conventionFields() {
  const named = (...values) => values.map((value) => [value.toLowerCase(), value]);
  return [
    choiceField("coupon_frequency", "Coupons a year", [FROM_FILE, ...named("1", "2", "4", "12")]),
    choiceField("day_count", "Day count", [FROM_FILE, ...DAY_COUNTS.map((name) => [name, name])]),
    choiceField("curve_kind", "The curve holds", [
      FROM_FILE,
      ["par", "Par yields"],
      ["zero", "Zero rates"],
    ]),
    choiceField("curve_compounding", "Its compounding", [
      FROM_FILE,
      ...named("Continuous", "Annual", "Semiannual", "Quarterly", "Monthly", "Simple"),
    ]),
    textField("curve_date", "The curve's date", {
      placeholder: "valuation date",
      hint: "YYYY-MM-DD: the row to take from a file of daily curves.",
    }),
  ];
}

const lossFields = () =>
  grid(
    number(
      "default_probability_factor",
      "Real / market PD",
      "plain",
      "such as 0.2",
      "For issuers without a PD or a rating: their real default probability over the risk-neutral one of their curve.",
    ),
    list("var", "Confidences", "percent", "99%, 99.9%"),
    folded(
      "Its assumptions",
      number("horizon", "Horizon, years", "plain", "1"),
      choiceField("mode", "Losses from", [
        ["", "All causes"],
        ["default", "Defaults alone"],
      ]),
      number("correlation", "Correlation", "decimal", "0.3", "Between two issuers."),
      number(
        "sector_correlation",
        "Sector correlation",
        "decimal",
        "0.5",
        "Between two issuers of one sector.",
      ),
      number(
        "spread_volatility",
        "Spread volatility",
        "percent",
        "60%",
        "Of the log of a spread, in a year.",
      ),
      number(
        "degrees_of_freedom",
        "Degrees of freedom",
        "plain",
        "Gaussian",
        "Of a Student t copula.",
      ),
      number(
        "recovery_std",
        "Recovery's deviation",
        "percent",
        "0%",
        "Its standard deviation, as a share of the face.",
      ),
      number(
        "tolerance",
        "Tolerance",
        "percent",
        "1%",
        "The standard error wanted, as a share of the last shortfall.",
      ),
      number("paths", "Paths", "plain", "as needed", "In place of a tolerance."),
      number("seed", "Seed", "plain", "0"),
    ),
  );
