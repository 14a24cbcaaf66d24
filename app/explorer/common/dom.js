// Elements are built from properties and text nodes. Nothing on the page is parsed as HTML.

const NAMES = new Map([
  ["cir", "CIR"],
  ["chang_lee", "Chang–Lee"],
]);
const MAIN_TERMS = new Set(["window", "limit"]);

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

export const button = (text, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, text);

export const small = (text) => element("small", {}, text);

/** A mark in one of the six colours of the charts. */
export const swatch = (colour, title = "") =>
  element("i", { className: `colour-${colour}`, title });

/** A bar filled to `share`, from 0 to 1. The figure that it draws always stands beside it. */
export function bar(share, className) {
  const node = element("span", { className: `bar ${className}` });
  node.style.setProperty("--share", `${100 * share}%`);
  return node;
}

/** "first_passage" as "First passage". */
export function words(name) {
  const text = name.replaceAll("_", " ");
  return NAMES.get(name) ?? text.charAt(0).toUpperCase() + text.slice(1);
}

/** A covenant's type, and its terms in small print. */
export function covenantName({ type, barrier = {}, ...own }) {
  const terms = [
    ...Object.entries(own).sort(([a], [b]) => MAIN_TERMS.has(b) - MAIN_TERMS.has(a)),
    ...Object.entries(barrier).map(([name, value]) => [`barrier ${name}`, value]),
  ].map(([name, value]) => `${name.replaceAll("_", " ")} ${value}`);
  return [words(type), small(terms.join(", "))];
}

/** Headline figures, each a [label, value, remark], as the children of a <dl>. */
export const figures = (items) =>
  items.map(([label, value, remark]) =>
    element("div", {}, element("dt", {}, label), element("dd", {}, value, remark && small(remark))),
  );

/** Each of the [message, mark] pairs once, after the marks of all that it concerns. */
export function warningItems(warnings) {
  const marks = new Map();
  for (const [message, mark] of warnings) marks.set(message, [...(marks.get(message) ?? []), mark]);
  return [...marks].map(([message, all]) => element("li", {}, ...all, message));
}
