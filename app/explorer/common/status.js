// What went wrong, said once: beside its field if the form has one, and else above the results.

import { button, element } from "./dom.js";
import { controlAt, focus, showErrors } from "./forms.js";
import { errorInWords, inUnit, inWords, labelsOf } from "./messages.js";

const MOST_MESSAGES = 20;

export class Status {
  #node;
  #form;
  #controlOf;
  #remediesOf;
  #otherLabels;
  #shown = [];

  /**
   * `controlOf(field, query)` finds the control that an error names, and `remediesOf(errors)` gives
   * buttons that would settle them. `otherLabels(query)` gives a [path, label] for each field
   * that has no control.
   */
  constructor(node, form, { controlOf, remediesOf = () => [], otherLabels = () => [] } = {}) {
    this.#node = node;
    this.#form = form;
    this.#controlOf = controlOf ?? ((field) => controlAt(form, field));
    this.#remediesOf = remediesOf;
    this.#otherLabels = otherLabels;
  }

  /** It is left alone while the problems stay the same, so that its buttons keep the focus. */
  show(queries) {
    const failed = queries.filter((query) => query.problem);
    const problems = failed.map((query) => query.problem);
    if (problems.length === this.#shown.length && problems.every((p) => this.#shown.includes(p))) {
      return;
    }
    this.#shown = problems;
    const [beside, apart] = this.#sorted(failed);
    showErrors(this.#form, beside);

    const lines = [...apart].slice(0, MOST_MESSAGES);
    if (apart.size > lines.length) lines.push(`And ${apart.size - lines.length} more.`);
    const retried = failed.filter(({ problem }) => !problem.errors?.length);
    const [first] = beside.keys();
    const actions = [
      first && element("span", {}, "An input needs mending."),
      failed.some((query) => query.result) &&
        element("span", {}, "The faded results are from earlier inputs."),
      first && button("Go to the field", () => focus(first)),
      retried.length > 0 && button("Try again", () => retried.forEach((query) => query.request())),
      ...this.#remediesOf(problems.flatMap((problem) => problem.errors ?? [])),
    ];
    this.#node.replaceChildren(
      ...lines.map((line) => element("p", { className: "error" }, line)),
      element("div", { className: "actions" }, ...actions),
    );
    this.#node.hidden = failed.length === 0;
  }

  /** The messages that have a control, as a Map, and a Set of the others. */
  #sorted(failed) {
    const [beside, apart] = [new Map(), new Set()];
    for (const query of failed) {
      const labelOf = labelsOf(this.#form, this.#otherLabels(query));
      const { errors = [], message: whole } = query.problem;
      if (!errors.length) apart.add(inWords(whole, labelOf));
      for (const { field, message } of errors) {
        const control = this.#controlOf(field, query);
        const item = control && "list" in control.dataset && field.match(/\.(\d+)$/);
        if (!control) apart.add(errorInWords({ field, message }, labelOf));
        else if (!beside.has(control)) {
          const text = inWords(inUnit(message, control.dataset.unit), labelOf);
          beside.set(control, item ? `item ${Number(item[1]) + 1} ${text}` : text);
        }
      }
    }
    return [beside, apart];
  }
}

/** A bar and its note, for the `waiting` of a Query. */
export function progressOf(waiting) {
  if (!waiting) return [];
  const { progress, note } = waiting;
  const bar = element("progress", { ariaLabel: note, ...(progress && { value: progress }) });
  return [bar, progress ? `${note}, ${Math.floor(100 * progress)}%` : note];
}
