// Files that the user drops or chooses, the options for reading them, and their large answers.

import { fetchFile, Problem } from "./api.js";
import { button, element } from "./dom.js";
import { choiceField, controlsOf, folded, labelled, textField, valueOf } from "./fields.js";
import { reveal } from "./forms.js";

const FROM_FILE = ["", "As the file shows"];

/** A place for one file: `node` and `file`. `onChange` is called when the user changes it. */
export class FileSlot {
  file = null;
  #name = element("span", { className: "file-name" });
  #remove;

  constructor(label, onChange) {
    const choose = (file) => {
      this.set(file);
      onChange();
    };
    const input = element("input", { type: "file", hidden: true, ariaLabel: label });
    input.addEventListener("change", () => {
      if (input.files.length) choose(input.files[0]);
      input.value = ""; // so that the same file, once mended, can be chosen again
    });
    const open = button(label, () => input.click());
    const remove = () => {
      choose(null);
      open.focus();
    };
    this.#remove = button("×", remove, { className: "quiet", hidden: true });
    this.node = element("div", { className: "slot" }, input, open, this.#name, this.#remove);
  }

  set(file) {
    this.file = file;
    this.#name.textContent = file?.name ?? "";
    this.#remove.hidden = !file;
    this.#remove.ariaLabel = `Remove ${file?.name}`;
  }
}

/** Call `onFiles` with the files that are dropped anywhere on `target`. */
export function acceptDrops(target, onFiles) {
  const mark = (isOver) => target.classList.toggle("dragging", isOver);
  target.addEventListener("dragover", (event) => mark(event.dataTransfer.types.includes("Files")));
  target.addEventListener("dragleave", () => mark(false));
  target.addEventListener("drop", ({ dataTransfer: { files } }) => {
    mark(false);
    if (files.length) onFiles([...files]);
  });
}

export async function exampleFile(name) {
  return new File([await (await fetchFile(`explorer/examples/${name}`)).blob()], name);
}

/** The options that settle what a table leaves open. `example` is a heading=field pair. */
export function readingFields(example) {
  const columns = element("textarea", { rows: 2, placeholder: example, spellcheck: false });
  const orders = [
    ["dmy", "Day first"],
    ["mdy", "Month first"],
    ["ymd", "Year first"],
  ];
  return folded(
    "How to read the file",
    choiceField("decimal", "Decimal mark", [FROM_FILE, ["point", "Point"], ["comma", "Comma"]]),
    choiceField("date_order", "Order of dates", [FROM_FILE, ...orders]),
    textField("sheet", "Sheet", { hint: "The sheet to read, where several would serve." }),
    textField("encoding", "Encoding", {
      hint: "Of a CSV file that is not Unicode, such as cp1250.",
    }),
    labelled("columns", "What headings mean", columns, {
      hint: "One heading=field on each line. The field text carries a column along unread.",
      wide: true,
    }),
    textField("ignore_columns", "Columns to ignore", {
      hint: "Headings, with commas.",
      wide: true,
    }),
  );
}

/** A [name, value] for each option that the form sets. */
export const optionsOf = (form) =>
  controlsOf(form)
    .filter((control) => !control.disabled)
    .flatMap((control) => {
      const value = valueOf(control) ?? [];
      const values = control.type === "textarea" ? control.value.match(/\S.*/g) : [value].flat();
      return (values ?? []).map((one) => [control.name, one]);
    });

export function formData(parts) {
  const data = new FormData();
  for (const [name, value] of parts) data.append(name, value);
  return data;
}

/** Buttons that set the options of `readingFields` which these errors ask for. */
export function remedies(form, errors) {
  const offers = new Map();
  for (const { field, message } of errors) {
    if (/option date_order/.test(message)) {
      offers.set("Read dates day first", ["date_order", "dmy"]);
      offers.set("Read dates month first", ["date_order", "mdy"]);
    }
    if (/option decimal/.test(message)) {
      offers.set("The decimal mark is a point", ["decimal", "point"]);
      offers.set("The decimal mark is a comma", ["decimal", "comma"]);
    }
    if (/map it to text/.test(message)) {
      const meant = /did you mean ([\w.]+)/.exec(message)?.[1];
      if (meant) offers.set(`Read ${field} as ${meant}`, ["columns", `${field}=${meant}`]);
      offers.set(`Carry ${field} as text`, ["columns", `${field}=text`]);
    }
    if (/option columns|ignore_columns/.test(message)) reveal(form.elements.columns);
  }
  return [...offers].map(([text, [name, value]]) =>
    button(text, () => {
      const control = form.elements[name];
      control.value = name === "columns" ? `${control.value}\n${value}`.trim() : value;
      reveal(control);
      control.focus();
      control.dispatchEvent(new Event("change", { bubbles: true }));
    }),
  );
}

let worker;

/** A job from its JSON, cut down by abridge.js on a thread of its own. */
export function parseApart(blob) {
  worker ??= new Worker(new URL("abridge.js", import.meta.url));
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve, reject) => {
    const fail = () => reject(new Problem({ detail: "This browser could not read the answer." }));
    port1.onmessage = ({ data }) => (data ? resolve(data) : fail());
    worker.onerror = () => {
      worker = null;
      fail();
    };
    worker.postMessage(blob, [port2]);
  });
}
