// Elements are built from properties and text nodes. Nothing on the page is parsed as HTML.

const NAMES = { cir: "CIR", chang_lee: "Chang–Lee" };
const MAIN_TERMS = new Set(["window", "limit"]);

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

/** "first_passage" as "First passage". */
export function words(name) {
  const text = name.replaceAll("_", " ");
  return NAMES[name] ?? text.charAt(0).toUpperCase() + text.slice(1);
}

/** A covenant's type, and its terms in small print. */
export function covenantName({ type, barrier = {}, ...own }) {
  const terms = [
    ...Object.entries(own).sort(([a], [b]) => MAIN_TERMS.has(b) - MAIN_TERMS.has(a)),
    ...Object.entries(barrier).map(([name, value]) => [`barrier ${name}`, value]),
  ].map(([name, value]) => `${name.replaceAll("_", " ")} ${value}`);
  return [words(type), element("small", {}, terms.join(", "))];
}
