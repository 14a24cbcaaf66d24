// The layout of the issuer's form, and the invented firm that it opens with.

import { element } from "../common/dom.js";
import { choiceField, folded, grid, section, textField, textOf } from "../common/fields.js";
import { today } from "../common/numbers.js";

const amount = (path, label, hint, placeholder) =>
  textField(path, label, { unit: "plain", hint, placeholder });
const share = (path, label, hint, placeholder) =>
  textField(path, label, { unit: "percent", hint, placeholder });
const day = (path, label) => textField(path, label, { placeholder: "YYYY-MM-DD" });
const note = (text) => element("p", { className: "note" }, text);

/** Mark a part that is hidden, and left out of every request, while there is no balance sheet. */
function ofFirm(node) {
  node.classList.add("of-firm");
  return node;
}

/** A choice among the classes of debt, whose options follow their names. */
function classField(path, label, hint) {
  const field = choiceField(path, label, [["", "All the debt"]], { hint });
  field.classList.add("of-classes");
  return field;
}

export const QUOTES = {
  path: "cds",
  title: "CDS quotes",
  noun: "quote",
  most: 100,
  titles: ["Tenor", "Quote", "As", "Coupon"],
  widths: "44px 1fr 110px 50px",
  isGiven: ({ quote }) => textOf(quote),
  fields: () => [
    textField("tenor", "Tenor", { hint: "Months or years, such as 6M or 5Y." }),
    textField("quote", "Quote", {
      unit: "bp",
      hint: "The quoted spread in basis points, or the upfront in points.",
    }),
    choiceField("kind", "Quoted as", [
      ["", "Spread, bp"],
      ["upfront", "Upfront, pts"],
    ]),
    textField("coupon_bp", "Coupon", {
      unit: "bp",
      placeholder: "100",
      hint: "The running premium, in basis points.",
    }),
  ],
};

export const CLASSES = {
  path: "debt.classes",
  title: "Classes of debt, senior first",
  noun: "class",
  most: 20,
  titles: ["Name", "Face, or % of the debt"],
  widths: "1fr 1fr",
  fields: () => [
    textField("name", "Name of the class"),
    amount("face", "Face of the class", "The last class may be left empty.", "the rest"),
  ],
};

export const CALLS = {
  path: "instrument.call_schedule",
  title: "Its calls",
  noun: "call",
  most: 100,
  titles: ["From", "Price per 100"],
  widths: "1fr 1fr",
  fields: () => [day("date", "Call date"), amount("price_per_100", "Call price")],
};

/** The form's sections, around the nodes of its three lists and of the fields for jumps. */
export const sections = ({ quotes, classes, calls, jumps }) => [
  section(
    "Balance sheet",
    grid(
      amount("debt.face", "Total debt", "All that the firm owes, in the money of its market cap."),
      amount("market.equity.value", "Market cap", "The value of all its shares."),
      share("market.equity.volatility", "Equity volatility", "A year. The quotes can set it."),
    ),
    note("Empty all three to use the quotes alone."),
  ),
  section(
    "",
    quotes,
    grid(classField("cds.seniority", "The quotes are on", "The class that the swaps protect.")),
  ),
  section(
    "Market",
    grid(
      day("valuation_date", "Valuation date"),
      share("rates.rate", "Riskless rate", "Continuously compounded, a year."),
      share("recovery.of_face", "Recovery", "The share that a default pays.", "40%"),
      ofFirm(
        choiceField("recovery.of", "As a share of", [
          ["", "The face"],
          ["firm_value", "The assets"],
        ]),
      ),
    ),
  ),
  ofFirm(section("", classes, grid(proRataField()))),
  ofFirm(section("Grace periods, in years", covenantFields(jumps))),
  section("A bond", bondFields(), calls),
];

function proRataField() {
  const hint = "The share of the recovery that is paid to all classes alike, and not by priority.";
  const field = share("debt.pro_rata_share", "Paid pro rata", hint, "0%");
  field.classList.add("of-classes");
  return field;
}

const covenantFields = (jumps) =>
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
        "covenant.immediate_fraction",
        "Immediate barrier",
        "The share of the barrier at which default comes at once, whatever the grace period.",
        "none",
      ),
      amount(
        "claims.maturity",
        "Classes' maturity",
        "In years: that of the bond of each class on which covenants are compared.",
        "5",
      ),
      share("claims.coupon_rate", "Classes' coupon", "The coupon of those bonds.", "6%"),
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
      amount(
        "fit_horizon",
        "Fit horizon",
        "In years. The assets' volatility is chosen on the quotes up to it.",
        "all quotes",
      ),
      share(
        "process.payout_rate",
        "Payout rate",
        "Share of its value that the firm pays out a year.",
        "0%",
      ),
      jumps,
    ),
  );

const bondFields = () =>
  grid(
    share("instrument.coupon_rate", "Bond's coupon", "A year, paid every six months."),
    day("instrument.maturity_date", "Maturity date"),
    amount(
      "clean_price_per_100",
      "Clean price",
      "Per 100. Without CDS quotes, the default curve is fitted to it.",
      "the model's",
    ),
    classField("instrument.seniority", "Its class"),
    choiceField("instrument.call_style", "Callable", [
      ["", "On any day"],
      ["bermudan", "On the dates only"],
    ]),
  );

export function exampleTexts() {
  const inYears = (years) => `${Number(today().slice(0, 4)) + years}-06-15`;
  const rows = ({ path }, ...records) =>
    records.flatMap((record, i) =>
      Object.entries(record).map(([part, text]) => [`${path}.${i}.${part}`, text]),
    );
  const spreads = Object.entries({ "1Y": "110", "3Y": "215", "5Y": "300", "10Y": "365" });
  const calls = ["103.75", "101.875", "100"];
  return new Map([
    ["debt.face", "5,200"],
    ["market.equity.value", "3,400"],
    ["market.equity.volatility", "30%"],
    ...rows(QUOTES, ...spreads.map(([tenor, quote]) => ({ tenor, quote }))),
    ["valuation_date", today()],
    ["rates.rate", "4%"],
    ["recovery.of_face", "40%"],
    ["recovery.of", "firm_value"],
    ...rows(CLASSES, { name: "Secured", face: "30%" }, { name: "Unsecured" }),
    ["parisian.window", "0.25"],
    ["occupation.window", "1"],
    ["instrument.coupon_rate", "7.5%"],
    ["instrument.maturity_date", inYears(7)],
    ["clean_price_per_100", "99.5"],
    ...rows(CALLS, ...calls.map((price, i) => ({ date: inYears(2 + i), price_per_100: price }))),
  ]);
}
