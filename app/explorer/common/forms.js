// A form as a whole: its texts, its edits, and the service's errors beside its fields.

import { controlsOf, setText, textOf } from "./fields.js";

const TYPING_PAUSE_MS = 450;

/** A [name, text] for each field that is filled in. */
export const textsOf = (scope) =>
  controlsOf(scope)
    .map((control) => [control.name, textOf(control)])
    .filter(([, text]) => text);

/** Fill every field from a Map by name, and empty the rest. */
export function fill(scope, texts) {
  for (const control of controlsOf(scope)) setText(control, texts.get(control.name));
}

/**
 * Call `onEdit({replace})` when typing pauses or a field is left. `replace` is true while one edit
 * goes on, so that it makes one step for Back.
 */
export function watch(form, onEdit) {
  let timer, editing;
  const report = (control) => {
    clearTimeout(timer);
    onEdit({ replace: control === editing });
    editing = control;
  };
  form.addEventListener("input", ({ target }) => {
    clearTimeout(timer);
    if (target.name) timer = setTimeout(report, TYPING_PAUSE_MS, target);
  });
  form.addEventListener("change", ({ target }) => {
    if (target.name) report(target);
    editing = null;
  });
  form.addEventListener("submit", (event) => event.preventDefault());
}

/** Set a control as the user would: it comes into sight, and the form hears of it. */
export function change(control, text) {
  setText(control, text);
  reveal(control);
  control.dispatchEvent(new Event("change", { bubbles: true }));
}

/** The control for a path or for the list that it points into, or the first within a block. */
export function controlAt(scope, field) {
  const path = field.replace(/\.\d+$/, "");
  return controlsOf(scope).find(({ name }) => name === path || name.startsWith(`${path}.`));
}

/** Show `messages`, a Map from control to text, and clear every other error within `form`. */
export function showErrors(form, messages) {
  for (const control of controlsOf(form)) {
    const slot = control.nextElementSibling;
    const message = messages.get(control) ?? "";
    if (message === slot.textContent && control.ariaInvalid) continue;
    if (message) reveal(control);
    slot.textContent = message;
    control.ariaInvalid = String(Boolean(message));
  }
}

export function reveal(control) {
  for (let node = control; node; node = node.parentElement) {
    if (node.tagName === "DETAILS") node.open = true;
  }
}

export function focus(control) {
  reveal(control);
  control.focus();
}
