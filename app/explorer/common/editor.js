// Builds inputs from the OpenAPI document, so a new covenant or field needs no change here.
// Their starting values are texts in a Map by path, as a URL holds them.

import { element, words } from "./dom.js";
import { choiceField, controlsOf, folded, setText, textField, valueOf } from "./fields.js";
import { fill, textsOf } from "./forms.js";

// A term structure prices undated bonds, at maturities of its own.
const UNUSED = /^bond\.(maturity|day_count|end_of_month|ex_coupon_days)$|[._]dates?$/;
const IN_PER_CENT = /[._](volatility|rate)$/;
const NEVER_FOLDED = /\.(jumps|coupon_rate|coupon_frequency)$/;

/** A JSON value as [path, text] pairs. */
export function flattened(value, path = "") {
  if (typeof value !== "object" || Array.isArray(value)) return [[path, [value].flat().join(", ")]];
  return Object.entries(value).flatMap(([name, part]) =>
    flattened(part, path ? `${path}.${name}` : name),
  );
}

export class Editor {
  #schemas;
  #starters;

  /** `starters` holds, for each `type`, the values to begin with when it is picked. */
  constructor(openapi, starters) {
    this.#schemas = openapi.components.schemas;
    this.#starters = starters;
  }

  /** {node, read} for the block at `path`, whose last part is a property of the schema `owner`. */
  block(owner, path, texts) {
    const name = path.split(".").at(-1);
    const property = this.#schemas[owner].properties[name];
    return this.#control(path, name === "covenant" ? "Type" : words(name), property, texts);
  }

  #control(path, label, property, texts) {
    const schema = this.#resolve(property);
    if (schema.discriminator) return this.#union(path, label, schema, texts);
    if (schema.properties) return this.#object(path, schema, texts);
    const build = schema.enum || schema.type === "boolean" ? choice : number;
    const field = build(path, label, schema);
    fill(field.node, texts);
    return field;
  }

  /** The schema itself, behind any reference or "or null". */
  #resolve({ $ref, anyOf, ...schema }) {
    if ($ref) return { ...this.#resolve(this.#schemas[$ref.split("/").pop()]), ...schema };
    if (anyOf) return { ...this.#resolve(anyOf[0]), ...schema, nullable: true };
    return schema;
  }

  /** Required and given fields come first; the rest are folded away. */
  #object(path, schema, texts) {
    const prefix = path.endsWith(".barrier") ? "barrier " : "";
    const fields = Object.entries(schema.properties)
      .filter(([name]) => name !== "type" && !UNUSED.test(`${path}.${name}`))
      .map(([name, property]) => ({
        name,
        ...this.#control(`${path}.${name}`, words(prefix + name), property, texts),
      }));
    const isShown = ({ name, node }) =>
      textsOf(node).length > 0 ||
      schema.required?.includes(name) ||
      NEVER_FOLDED.test(`${path}.${name}`);
    const isRequired = ({ name }) => Boolean(schema.required?.includes(name));
    const first = fields
      .filter(isShown)
      .sort((a, b) => isRequired(b) - isRequired(a))
      .map((field) => field.node);
    const rest = fields.filter((field) => !isShown(field)).map((field) => field.node);
    const read = () => {
      const given = fields.map((f) => [f.name, f.read()]).filter(([, v]) => v !== undefined);
      return given.length || !prefix ? Object.fromEntries(given) : undefined;
    };
    const more = prefix || !rest.length ? rest : [folded("More", ...rest)];
    return { node: group(...first, ...more), read };
  }

  /** A choice of `type`, and the fields of the type chosen. Like-named fields keep their values. */
  #union(path, label, schema, texts) {
    const variants = new Map(
      schema.oneOf.map((one) => this.#resolve(one)).map((v) => [typeOf(v), v]),
    );
    const types = [...(schema.nullable ? [""] : []), ...variants.keys()];
    const choices = types.map((type) => [type, words(type || "none")]);
    const node = choiceField(`${path}.type`, label, choices, {
      hint: schema.description,
      wide: true,
    });
    const [select] = controlsOf(node);
    setText(select, texts.get(select.name));
    const build = (given) =>
      select.value ? this.#object(path, variants.get(select.value), given) : nothing();
    let body = build(texts);
    let remembered = [];
    select.addEventListener("input", () => {
      const left = new Set(controlsOf(body.node).map((control) => control.name));
      remembered = [...remembered.filter(([name]) => !left.has(name)), ...textsOf(body.node)];
      const starters = flattened(this.#starters[select.value] ?? {}, path);
      const next = build(new Map([...starters, ...remembered]));
      body.node.replaceWith(next.node);
      body = next;
    });
    const read = () => (select.value ? { type: select.value, ...body.read() } : undefined);
    return { node: group(node, body.node), read };
  }
}

/** The default comes first, and leaves the field out. */
function choice(path, label, schema) {
  const values = schema.enum ?? [false, true];
  const others = values.filter((value) => value !== schema.default);
  const choices = [["", schema.default ?? "none"], ...others.map((value) => [value, value])];
  const named = choices.map(([value, name]) => [value, words(String(name))]);
  const node = choiceField(path, label, named, { hint: schema.description });
  const [select] = controlsOf(node);
  return { node, read: () => others.find((value) => String(value) === select.value) };
}

/** Only a rate or a share may be typed in per cent: 80% as a barrier's level would mislead. */
function number(path, label, schema) {
  const isDecimal = (schema.items ?? schema).maximum <= 10 || /decimal/.test(schema.description);
  const isPercent = schema.maximum <= 10 && IN_PER_CENT.test(path);
  const node = textField(path, label, {
    unit: isPercent ? "percent" : isDecimal ? "decimal" : "plain",
    isList: schema.type === "array",
    placeholder: schema.default ?? "",
    hint: schema.description,
  });
  const [input] = controlsOf(node);
  const read = () => {
    const value = valueOf(input);
    // A seed past 2⁵³ would be rounded to another seed, so it too is left to be refused.
    return schema.type === "integer" && Math.abs(value) > Number.MAX_SAFE_INTEGER
      ? input.value
      : value;
  };
  return { node, read };
}

const group = (...children) => element("div", { className: "group" }, ...children);
const nothing = () => ({ node: group(), read: () => ({}) });
const typeOf = ({ properties: { type } }) => type.const ?? type.enum[0];
