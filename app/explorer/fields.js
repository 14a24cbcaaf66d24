// One input for a number, a list or a choice. The service is the only judge of what is typed.

import { element, words } from "./dom.js";

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

let count = 0;

/** A number if the text is one; otherwise the text, for the service to refuse by name. */
function numberOrText(text) {
  return DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : text;
}

/** A labelled control. Its meaning shows on focus, and the service's errors beneath it. */
function labelled(path, label, description = "", control) {
  const id = `field-${++count}`;
  const meaning = description.replaceAll("`", "");
  Object.assign(control, { id, name: path });
  control.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
  return element(
    "div",
    { className: "field" },
    element("label", { htmlFor: id, title: meaning }, label),
    control,
    element("span", { className: "error", id: `${id}-error` }),
    element("span", { className: "hint", id: `${id}-hint` }, meaning),
  );
}

export function choiceField(path, label, description, choices, value) {
  const options = choices.map(
    (choice) => new Option(words(String(choice ?? "none")), choice ?? ""),
  );
  const select = element("select", {}, ...options);
  select.selectedIndex = Math.max(choices.indexOf(value), 0);
  return {
    node: labelled(path, label, description, select),
    read: () => choices[select.selectedIndex],
  };
}

/** The field for a schema that is not an object. `read` gives undefined for "left out". */
export function plainField(path, label, schema, value) {
  const choices = schema.type === "boolean" ? [false, true] : schema.enum;
  if (choices) {
    const { node, read } = choiceField(
      path,
      label,
      schema.description,
      choices,
      value ?? schema.default,
    );
    return { node, read: () => (read() === schema.default ? undefined : read()) };
  }
  const isList = schema.type === "array";
  const input = element("input", {
    value: [value ?? []].flat().join(", "),
    placeholder: schema.default ?? "",
    spellcheck: false,
  });
  const node = labelled(path, label, schema.description, input);
  node.classList.toggle("wide", isList);
  const read = () => {
    const text = input.value.trim();
    if (!text) return undefined;
    if (isList) return (text.match(/[^\s,;]+/g) ?? []).map(numberOrText);
    // A seed past 2⁵³ would be rounded to another seed, so it too is left to be refused.
    return schema.type === "integer" && !Number.isSafeInteger(Number(text))
      ? text
      : numberOrText(text);
  };
  return { node, read };
}

/** Show `messages`, a Map from control to text, and clear every other error within `form`. */
export function showErrors(form, messages) {
  for (const control of form.querySelectorAll(".field > [name]")) {
    const slot = control.nextElementSibling;
    const message = messages.get(control) ?? "";
    if (message && !slot.textContent) reveal(control);
    slot.textContent = message;
    control.ariaInvalid = String(Boolean(message));
  }
}

export function reveal(control) {
  for (let node = control; node; node = node.parentElement) {
    if (node.tagName === "DETAILS") node.open = true;
  }
}
