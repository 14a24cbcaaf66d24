// The form: the blocks that all curves share, and a card for each covenant.

import { byId, covenantName, element, words } from "../common/dom.js";
import { grid, section } from "../common/fields.js";
import { controlAt, focus, textsOf } from "../common/forms.js";

const REQUEST = "TermStructureRequest";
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
      focus(this.#add(new Map(textsOf(this.#cards.at(-1).node))).querySelector("select"));
      onChange();
    });
  }

  get curves() {
    return this.#cards.map((card) => card.curve);
  }

  /** From a Map by path, in which the covenants are numbered: covenant.0.type. */
  load(texts) {
    this.#blocks = SHARED.map((name) => ({ name, ...this.#editor.block(REQUEST, name, texts) }));
    const sections = this.#blocks.map(({ name, node }) =>
      section(HEADED.includes(name) && words(name), grid(node)),
    );
    byId("blocks").replaceChildren(...sections);
    for (const card of this.#cards) this.#remove(card);
    for (const i of COLOURS.keys()) {
      const own = [...texts].filter(([path]) => path.startsWith(`covenant.${i}.`));
      if (i > 0 && !own.length) break;
      this.#add(new Map(own.map(([path, text]) => [path.replace(`.${i}`, ""), text])));
    }
  }

  /** The [path, text] pairs that `load` would make this form from. */
  texts() {
    const covenants = this.#cards.flatMap(({ node }, i) =>
      textsOf(node).map(([path, text]) => [path.replace(".", `.${i}.`), text]),
    );
    return [...textsOf(byId("blocks")), ...covenants];
  }

  /** The request that the form now describes for this curve. */
  bodyOf(curve) {
    const shared = Object.fromEntries(this.#blocks.map(({ name, read }) => [name, read()]));
    return { ...shared, covenant: this.#cardOf(curve).read() };
  }

  /** The control that one of this curve's errors names. */
  controlOf(field, curve) {
    const scope = field.startsWith("covenant") ? this.#cardOf(curve).node : byId("blocks");
    return controlAt(scope, field === "bond.maturity" ? "maturities" : field);
  }

  #cardOf(curve) {
    return this.#cards.find((card) => card.curve === curve);
  }

  #add(texts) {
    const colour = COLOURS.find((free) => this.curves.every((curve) => curve.colour !== free));
    const { node: fields, read } = this.#editor.block(REQUEST, "covenant", texts);
    const remove = element("button", { type: "button", className: "remove" }, "Remove");
    const title = element("summary", {}, ...covenantName(read()));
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
      byId("add").focus();
      this.#onChange();
    });
    byId("covenants").append(node);
    this.#setCards([...this.#cards, card]);
    return node;
  }

  #remove(card) {
    card.curve.reset();
    card.node.remove();
    this.#setCards(this.#cards.filter((other) => other !== card));
  }

  #setCards(cards) {
    this.#cards = cards;
    byId("add").disabled = cards.length === COLOURS.length;
    for (const card of cards) card.remove.hidden = cards.length === 1;
  }
}
