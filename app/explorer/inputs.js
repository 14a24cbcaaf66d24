// The form: the blocks that all curves share, and a card for each covenant.

import { byId, covenantName, element, words } from "./dom.js";
import { grid } from "./editor.js";
import { reveal, showErrors } from "./fields.js";

const SHARED = ["process", "rates", "bond", "recovery", "maturities", "method"];
const HEADED = ["bond", "recovery"]; // the others are titled by their first field
// A browser opens six connections to a host, and each running job holds one.
const COLOURS = [1, 2, 3, 4, 5, 6];

export class Inputs {
  #editor;
  #newCurve;
  #onChange;
  #blocks = [];
  #cards = [];

  constructor(editor, { newCurve, onChange }) {
    this.#editor = editor;
    this.#newCurve = newCurve;
    this.#onChange = onChange;
    byId("add").addEventListener("click", () => {
      const type = this.#add(this.#cards.at(-1).read()).querySelector("select");
      reveal(type);
      type.focus();
      onChange();
    });
  }

  get curves() {
    return this.#cards.map((card) => card.curve);
  }

  load({ request, covenants }) {
    this.#blocks = SHARED.map((name) => ({ name, ...this.#editor.block(name, request[name]) }));
    const sections = this.#blocks.map(({ name, node }) =>
      element("section", {}, HEADED.includes(name) && element("h2", {}, words(name)), grid(node)),
    );
    byId("blocks").replaceChildren(...sections);
    for (const card of this.#cards) this.#remove(card);
    for (const covenant of covenants) this.#add(covenant);
  }

  /** The request that the form now describes for this curve. */
  bodyOf(curve) {
    const shared = Object.fromEntries(this.#blocks.map(({ name, read }) => [name, read()]));
    return { ...shared, covenant: this.#cardOf(curve).read() };
  }

  /** Put each curve's errors beside their fields. */
  showErrors() {
    const messages = new Map();
    for (const curve of this.curves) {
      for (const { field, message } of curve.problem?.errors ?? []) {
        const item = field.match(/\.(\d+)$/);
        const text = item ? `item ${Number(item[1]) + 1} ${message}` : message;
        const control = this.#controlOf(curve, field);
        if (!messages.has(control)) messages.set(control, text);
      }
    }
    showErrors(byId("inputs"), messages);
  }

  focus(curve, field) {
    const control = this.#controlOf(curve, field);
    reveal(control);
    control?.focus();
  }

  /** The control for a path or for the list that it points into, or the first within a block. */
  #controlOf(curve, field) {
    const scope = field.startsWith("covenant") ? this.#cardOf(curve).node : byId("blocks");
    const path = field === "bond.maturity" ? "maturities" : field.replace(/\.\d+$/, "");
    const controls = [...scope.querySelectorAll("[name]")];
    return controls.find(({ name }) => name === path || name.startsWith(`${path}.`));
  }

  #cardOf(curve) {
    return this.#cards.find((card) => card.curve === curve);
  }

  #add(covenant) {
    const colour = COLOURS.find((free) => this.curves.every((curve) => curve.colour !== free));
    const { node: fields, read } = this.#editor.block("covenant", covenant);
    const remove = element("button", { type: "button", className: "remove" }, "Remove");
    const title = element("summary", {}, ...covenantName(covenant));
    const node = element(
      "details",
      { className: `covenant colour-${colour}` },
      title,
      grid(fields),
      remove,
    );
    node.addEventListener("input", () => title.replaceChildren(...covenantName(read())));
    const card = { node, read, remove, curve: this.#newCurve(colour) };
    remove.addEventListener("click", () => {
      this.#remove(card);
      this.#onChange();
    });
    byId("covenants").append(node);
    this.#setCards([...this.#cards, card]);
    return node;
  }

  #remove(card) {
    card.curve.abandon();
    card.node.remove();
    this.#setCards(this.#cards.filter((other) => other !== card));
  }

  #setCards(cards) {
    this.#cards = cards;
    byId("add").disabled = cards.length === COLOURS.length;
    for (const card of cards) card.remove.hidden = cards.length === 1;
  }
}
