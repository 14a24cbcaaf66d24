// The issuer's form as requests: one fit for each covenant, the covenants' worth, and the bond.

import { element } from "../common/dom.js";
import { textOf, valueOf } from "../common/fields.js";
import { controlAt, fill, textsOf } from "../common/forms.js";
import { today } from "../common/numbers.js";
import { Rows } from "../common/rows.js";
import { COVENANTS, curveTerms } from "./fit.js";
import { CALLS, CLASSES, QUOTES, sections } from "./form.js";

const BALANCE_SHEET = ["debt.face", "market.equity.value", "market.equity.volatility"];
const BOND = ["instrument.coupon_rate", "instrument.maturity_date", "clean_price_per_100"];
const CLAIM = { maturity: 5, coupon_rate: 0.06 };
const [TODAYS, ...OTHERS] = COVENANTS;

/** The fields, or nothing if none of them is given. */
const block = (fields) => (Object.values(fields).some((v) => v !== undefined) ? fields : undefined);

export class IssuerInputs {
  #form;
  #editor;
  #quotes;
  #classes;
  #calls;
  #jumpFields = element("div", { className: "group" });
  #jumps;

  constructor(form, editor, onChange) {
    [this.#form, this.#editor] = [form, editor];
    const lists = [QUOTES, CLASSES, CALLS].map((list) => new Rows(list, onChange));
    [this.#quotes, this.#classes, this.#calls] = lists;
    const [quotes, classes, calls] = lists.map((list) => list.node);
    form.append(...sections({ quotes, classes, calls, jumps: this.#jumpFields }));
  }

  get hasFirm() {
    return BALANCE_SHEET.some((name) => textOf(this.#form.elements[name]));
  }

  load(texts) {
    for (const list of [this.#quotes, this.#classes, this.#calls]) list.resize(texts);
    this.#jumps = this.#editor.block("IssuerProcess", "process.jumps", texts);
    this.#jumpFields.replaceChildren(this.#jumps.node);
    fill(this.#form, texts);
    this.adapt();
    fill(this.#form, texts); // the choices of a class have their options only now
  }

  /** Make the fields suit one another: those in sight, the classes on offer and the units. */
  adapt() {
    const names = this.hasFirm ? this.#classes.given.map(({ name }) => textOf(name)) : [];
    for (const part of this.#form.querySelectorAll(".of-firm")) part.hidden = !this.hasFirm;
    for (const part of this.#form.querySelectorAll(".of-classes")) part.hidden = !names.length;
    for (const select of this.#form.querySelectorAll(".of-classes select")) offer(select, names);
    for (const { quote, kind } of this.#quotes.given) {
      quote.dataset.unit = kind.value ? "points" : "bp";
    }
    for (const { face } of this.#classes.given) {
      face.dataset.unit = textOf(face).endsWith("%") ? "percent" : "plain";
    }
  }

  texts() {
    return textsOf(this.#form);
  }

  /** The request that fits the issuer under a covenant of this type; null if it has no firm for it. */
  fitOf(type) {
    if (type !== TODAYS && !this.hasFirm) return null;
    const issuer = this.#issuer(type);
    const { horizons, positions } = curveTerms(issuer.market.cds, this.#value("cds.seniority"));
    return { ...issuer, horizons, positions: [...positions, ...this.#marks()] };
  }

  /** The request that values a bond of each class under each covenant, with the firm held. */
  covenantsOf() {
    if (!this.hasFirm) return null;
    const issuer = this.#issuer(TODAYS);
    const terms = {
      maturity: this.#value("claims.maturity") ?? CLAIM.maturity,
      coupon_rate: this.#value("claims.coupon_rate") ?? CLAIM.coupon_rate,
    };
    const claims = [...(issuer.debt.classes ?? []).map(({ name }) => name), undefined].map(
      (seniority) => ({ notional: 100, instrument: { type: "bond", ...terms, seniority } }),
    );
    const scenarios = OTHERS.map((type) => ({ name: type, covenant: this.#covenant(type) }));
    return { ...issuer, positions: [...claims, ...this.#marks()], scenarios };
  }

  /** The request that values the bond; null if none is given. */
  bondOf() {
    const bond = this.#bond();
    return bond && { ...this.#issuer(TODAYS), positions: [bond], risk: true };
  }

  /** The control that an error names, in the request for a covenant of this type. */
  controlOf(field, type) {
    const [, scenario, own] = /^(?:scenarios\.(\d+)\.)?(.*)/s.exec(field);
    const name = {
      "covenant.window": `${OTHERS[scenario] ?? type}.window`,
      "recovery.of_firm_value": "recovery.of_face",
    }[own];
    return (
      this.#quotes.controlOf(field, "market.cds", "quote") ??
      this.#classes.controlOf(field, CLASSES.path, "face") ??
      this.#calls.controlOf(field, CALLS.path, "date") ??
      controlAt(this.#form, name ?? own)
    );
  }

  /** What a field in sight gives. */
  #value(name) {
    const control = this.#form.elements[name];
    return control && !control.closest("[hidden]") ? valueOf(control) : undefined;
  }

  #issuer(type) {
    const value = (name) => this.#value(name);
    const [face, ...shares] = BALANCE_SHEET.map(value);
    const cds = this.#quotes.given.map((row) => quoteOf(row, value("cds.seniority")));
    const recovery = value("recovery.of")
      ? { of_firm_value: value("recovery.of_face") ?? 0.4 }
      : block({ of_face: value("recovery.of_face") });
    const issuer = {
      valuation_date: value("valuation_date") ?? today(),
      rates: { type: "flat", rate: value("rates.rate") },
      market: { equity: block({ value: shares[0], volatility: shares[1] }), cds },
      recovery,
    };
    if (!this.hasFirm) return issuer;
    const classes = classesOf(this.#classes.given, face);
    return {
      ...issuer,
      debt: { face, classes, pro_rata_share: value("debt.pro_rata_share") },
      covenant: this.#covenant(type),
      process: block({ payout_rate: value("process.payout_rate"), jumps: this.#jumps.read() }),
      least_background_share: value("least_background_share"),
      fit_horizon: value("fit_horizon"),
      risk_premium: value("risk_premium"),
    };
  }

  #covenant(type) {
    const barrier = block({ level: this.#value("covenant.barrier.level") });
    if (type === TODAYS) return { type, barrier };
    const immediate_fraction = this.#value("covenant.immediate_fraction");
    return { type, window: this.#value(`${type}.window`), barrier, immediate_fraction };
  }

  #bond() {
    const [coupon_rate, maturity_date, clean_price_per_100] = BOND.map((name) => this.#value(name));
    const call_schedule = this.#calls.given.map(({ date, price_per_100 }) => ({
      date: valueOf(date),
      price_per_100: valueOf(price_per_100),
    }));
    if (!block({ coupon_rate, maturity_date, clean_price_per_100 })) return null;
    const terms = {
      seniority: this.#value("instrument.seniority"),
      call_style: this.#value("instrument.call_style"),
    };
    const instrument = { type: "bond", coupon_rate, maturity_date, call_schedule, ...terms };
    return { id: "The bond", notional: 100, clean_price_per_100, instrument };
  }

  /** The bond, where its price is all that the market says of the issuer's credit. */
  #marks() {
    const bond = this.#bond();
    return bond?.clean_price_per_100 && !this.#quotes.given.length ? [bond] : [];
  }
}

/** Offer these classes. The one chosen stays chosen, even as it is renamed. */
function offer(select, names) {
  const { value, selectedIndex, length } = select;
  select.replaceChildren(select.options[0], ...names.map((name) => new Option(name, name)));
  const isRenamed = length === select.length && !names.includes(value);
  select.selectedIndex = isRenamed ? selectedIndex : names.indexOf(value) + 1;
}

function quoteOf({ tenor, quote, kind, coupon_bp }, seniority) {
  const term = textOf(tenor).toUpperCase().replace(/^\d+$/, "$&Y");
  const price = { [kind.value || "quoted_spread_bp"]: valueOf(quote) };
  return { tenor: term, ...price, coupon_bp: valueOf(coupon_bp), seniority };
}

/** A face may be a share of the whole debt, and the last class may take what the others leave. */
function classesOf(rows, debt) {
  const classes = rows.map(({ name, face }) => {
    const value = valueOf(face);
    const isShare = face.dataset.unit === "percent" && typeof value === "number";
    return { name: valueOf(name), face: isShare ? value * debt : value };
  });
  if (!classes.length) return undefined;
  classes.at(-1).face ??= classes.slice(0, -1).reduce((rest, { face = 0 }) => rest - face, debt);
  return classes;
}
