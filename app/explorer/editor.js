// Builds the inputs from the OpenAPI document, so a new covenant or field needs no change here.

import { element, words } from "./dom.js";
import { choiceField, plainField } from "./fields.js";

// A term structure prices undated bonds, at maturities of its own.
const UNUSED = /^bond\.(maturity|maturity_date|valuation_date|issue_date|day_count)$/;

export class Editor {
  #schemas;
  #starters;

  /** `starters` holds, for each `type`, the values to begin with when it is picked. */
  constructor(openapi, starters) {
    this.#schemas = openapi.components.schemas;
    this.#starters = starters;
  }

  /** {node, read} for one block of a term-structure request. */
  block(name, value) {
    const schema = this.#schemas.TermStructureRequest.properties[name];
    return this.#control(name, name === "covenant" ? "Type" : words(name), schema, value);
  }

  #control(path, label, property, value) {
    const schema = this.#resolve(property);
    if (schema.discriminator) return this.#union(path, label, schema, value);
    if (schema.properties) return this.#object(path, schema, value);
    return plainField(path, label, schema, value);
  }

  /** The schema itself, behind any reference or "or null". */
  #resolve({ $ref, anyOf, ...schema }) {
    if ($ref) return { ...this.#resolve(this.#schemas[$ref.split("/").pop()]), ...schema };
    if (anyOf) return { ...this.#resolve(anyOf[0]), ...schema, nullable: true };
    return schema;
  }

  /** Required and given fields come first; the rest are folded away. */
  #object(path, schema, value = {}) {
    const prefix = path.endsWith(".barrier") ? "barrier " : "";
    const fields = Object.entries(schema.properties)
      .filter(([name]) => name !== "type" && !UNUSED.test(`${path}.${name}`))
      .map(([name, property]) => ({
        name,
        shown: name in value || schema.required?.includes(name) || name === "jumps",
        ...this.#control(`${path}.${name}`, words(prefix + name), property, value[name]),
      }));
    const nodes = (shown) => fields.filter((f) => Boolean(f.shown) === shown).map((f) => f.node);
    const [first, rest] = [nodes(true), nodes(false)];
    const more = () => element("details", {}, element("summary", {}, "More"), grid(...rest));
    const read = () => {
      const given = fields.map((f) => [f.name, f.read()]).filter(([, v]) => v !== undefined);
      return given.length || !prefix ? Object.fromEntries(given) : undefined;
    };
    return { node: group(...first, ...(prefix || !rest.length ? rest : [more()])), read };
  }

  /** A choice of `type`, and the fields of the type chosen. Like-named fields keep their values. */
  #union(path, label, schema, value) {
    const variants = new Map(
      schema.oneOf.map((one) => this.#resolve(one)).map((v) => [typeOf(v), v]),
    );
    const types = [...(schema.nullable ? [undefined] : []), ...variants.keys()];
    const choice = choiceField(`${path}.type`, label, schema.description, types, value?.type);
    const build = (values) =>
      choice.read() ? this.#object(path, variants.get(choice.read()), values) : nothing();
    let body = build(value);
    let remembered = {};
    choice.node.classList.add("wide");
    choice.node.addEventListener("input", () => {
      remembered = { ...remembered, ...body.read() };
      const next = build({ ...this.#starters[choice.read()], ...remembered });
      body.node.replaceWith(next.node);
      body = next;
    });
    const read = () => choice.read() && { type: choice.read(), ...body.read() };
    return { node: group(choice.node, body.node), read };
  }
}

export const grid = (...children) => element("div", { className: "grid" }, ...children);
const group = (...children) => element("div", { className: "group" }, ...children);
const nothing = () => ({ node: group(), read: () => ({}) });
const typeOf = ({ properties: { type } }) => type.const ?? type.enum[0];
