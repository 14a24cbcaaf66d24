// Labelled controls, each named by its path in the request. The service judges what is typed.

import { element } from "./dom.js";
import { Mistyped, numberOf, numbersOf } from "./typing.js";

let count = 0;

export const grid = (...children) => element("div", { className: "grid" }, ...children);

export const section = (title, ...children) =>
  element("section", {}, title && element("h2", {}, title), ...children);

export const folded = (title, ...fields) =>
  element("details", {}, element("summary", {}, title), grid(...fields));

/** A control with its label. Its meaning shows on focus, and the service's error beneath it. */
export function labelled(name, label, control, { hint = "", wide = false } = {}) {
  const id = `field-${++count}`;
  const meaning = hint.replaceAll("`", "");
  Object.assign(control, { id, name });
  control.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
  return element(
    "div",
    { className: `field ${control.type} ${wide ? "wide" : ""}` },
    element("label", { htmlFor: id, title: meaning }, label),
    control,
    element("span", { className: "error", id: `${id}-error`, ariaLive: "polite" }),
    element("span", { className: "hint", id: `${id}-hint` }, meaning),
  );
}

/** With a `unit` of typing.js it holds a number, or with `isList` several; else it holds text. */
export function textField(name, label, { unit, isList, placeholder = "", ...layout } = {}) {
  const input = element("input", { placeholder, spellcheck: false });
  Object.assign(input.dataset, unit && { unit }, isList && { list: "" });
  return labelled(name, label, input, { wide: isList, ...layout });
}

/** `choices` has a [value, label] for each. The value "" leaves the field out. */
export function choiceField(name, label, choices, layout) {
  const options = choices.map(([value, text]) => new Option(text, value));
  return labelled(name, label, element("select", {}, ...options), layout);
}

export const checkField = (name, label, layout) =>
  labelled(name, label, element("input", { type: "checkbox" }), { wide: true, ...layout });

export const controlsOf = (scope) => [...scope.querySelectorAll(".field > [name]")];

/** What is typed or chosen; "" for nothing. */
export function textOf(control) {
  if (control.type === "checkbox") return control.checked ? "true" : "";
  return control.value.trim();
}

export function setText(control, text = "") {
  if (control.type === "checkbox") control.checked = text === "true";
  else control.value = text;
  if (control.selectedIndex === -1) control.selectedIndex = 0;
}

/** What a control gives its request: undefined for "left out", and a Mistyped for no number. */
export function valueOf(control) {
  const [text, { unit }] = [textOf(control), control.dataset];
  if (!text) return undefined;
  if (!unit) return text;
  const value = ("list" in control.dataset ? numbersOf : numberOf)(text, unit);
  return value instanceof Mistyped ? Object.assign(value, { field: control.name }) : value;
}
