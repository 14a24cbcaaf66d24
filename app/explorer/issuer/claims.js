// The issuer's claims: what each covenant is worth to each class and to the equity, and one bond.

import { Problem, solve } from "../common/api.js";
import { byId, element, figures, small, swatch, warningItems, words } from "../common/dom.js";
import { fixed, MISSING, money, percent, signed } from "../common/numbers.js";
import { table } from "../common/table.js";
import { COVENANTS, ROUTE } from "./fit.js";

/**
 * The result of a request. A position that fails gets its own error, and not the request; here
 * that is thrown. The bonds that stand for the classes have no id, and their fields are `claims`.
 */
export async function valueClaims(body, options) {
  const { result } = await solve(ROUTE, body, options);
  const failed = result.positions.find((position) => position.error);
  if (!failed) return result;
  const errors = failed.error.errors?.map(({ field, message }) => ({
    field: field.replace(/^instrument\./, failed.id ? "$&" : "claims."),
    message,
  }));
  throw new Problem({ ...failed.error, errors });
}

/**
 * Gives the function that shows a Query's result in the card of this id, with those of its
 * `warnings` that the fit does not show. `draw(result, request)` gives the card's content.
 */
function cardOf(id, draw) {
  let shown;
  return (query, warnings) => {
    const [card, { result }] = [byId(id), query];
    card.hidden = !result;
    card.classList.toggle("stale", query.isStale);
    if (!result) return;
    card.querySelector(".warnings").replaceChildren(...warningItems(warnings.map((w) => [w])));
    if (result !== shown)
      card.querySelector("div").replaceChildren(...draw(result, query.answered));
    shown = result;
  };
}

export const showCovenants = cardOf("covenant-worth", ({ positions, equity }, request) => {
  const change = (text, { change }, value) =>
    change === null
      ? MISSING
      : [text(change), value > 0 && small(`${signed((100 * change) / value, 1)}%`)];
  const debts = request.positions
    .map(({ id, instrument }, i) => ({ ...positions[i], id, seniority: instrument.seniority }))
    .filter(({ id }) => !id)
    .map(({ seniority, value, scenarios }) => [
      [seniority ?? "The whole debt", small("per 100 of face")],
      fixed(value, 2),
      ...scenarios.map((scenario) => change((points) => signed(points, 2), scenario, value)),
    ]);
  const amount = (value) => `${value > 0 ? "+" : ""}${money(value, equity.value / 100)}`;
  const shares = [
    ["Equity", small("in money")],
    money(equity.value, equity.value / 100),
    ...equity.scenarios.map((scenario) => change(amount, scenario, equity.value)),
  ];
  const headings = COVENANTS.map((type, i) => [
    swatch(i + 1),
    `${i ? "Change under" : "Value under"} ${words(type).replace(/^[FO]/, (l) => l.toLowerCase())}`,
  ]);
  const { maturity, coupon_rate } = request.positions[0].instrument;
  const note =
    `Each class is valued as a ${maturity}-year bond with a coupon of ${percent(coupon_rate)}. ` +
    "The firm is fitted once, under first passage. Each other covenant then replaces that one, " +
    "while the firm's value, its volatility and the background stay as they are. The changes " +
    "need not sum to zero, since a default destroys the part of the firm that is not recovered.";
  return [
    table("What a covenant is worth", ["Claim", ...headings], [...debts, shares]),
    element("p", { className: "note" }, note),
  ];
});

export const showBond = cardOf("bond", ({ positions: [{ instrument: bond }] }, request) => {
  const [{ clean_price_per_100: mark, instrument }] = request.positions;
  const bp = (spread) => (spread === null ? MISSING : `${fixed(spread, 1)} bp`);
  const side = bond.basis_bp > 0 ? "cheap to the curve" : "rich to the curve";
  const items = [
    ["Model price", fixed(bond.model_clean_price_per_100, 2), "clean, per 100"],
    ["OAS", bp(bond.oas_bp), `Z-spread ${bp(bond.spread_bp)}`],
    mark && ["Basis", bp(bond.basis_bp), Math.abs(bond.basis_bp) >= 0.05 && side],
    [
      "Yield to worst",
      percent(bond.yield_to_worst),
      bond.workout_date && `to ${bond.workout_date}`,
    ],
    ["Yield to maturity", percent(bond.street_yield), "street convention"],
    instrument.call_schedule.length > 0 && [
      "Option value",
      fixed(bond.option_value_per_100, 2),
      "per 100, to the holder",
    ],
    ["Effective duration", fixed(bond.effective_duration, 2), "years"],
  ];
  const note =
    `Yields and spreads are at ${mark ? "your price" : "the model's price"}. The bond pays twice ` +
    "a year on 30/360. A call needs 30 days' notice, and is exercised on a Hull-White rate with a " +
    "volatility of 1% and a mean reversion of 0.03.";
  return [
    element("dl", { className: "figures" }, ...figures(items.filter(Boolean))),
    element("p", { className: "note" }, note),
  ];
});
