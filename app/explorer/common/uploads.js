// Files that the user drops or chooses, their upload, and their large answers.

import { fetchFile, Problem } from "./api.js";
import { button, element } from "./dom.js";
import { controlsOf, valueOf } from "./fields.js";

/** A hidden file input and the button that opens it. `onFiles` gets the files chosen. */
export function chooser(label, onFiles, { multiple = false } = {}) {
  const input = element("input", { type: "file", hidden: true, ariaLabel: label, multiple });
  input.addEventListener("change", () => {
    if (input.files.length) onFiles([...input.files]);
    input.value = ""; // so that the same file, once mended, can be chosen again
  });
  return [input, button(label, () => input.click())];
}

/** Call `onFiles` with the files that are dropped anywhere on `view`, and the element under them. */
export function acceptDrops(view, onFiles) {
  const mark = (isOver) => view.classList.toggle("dragging", isOver);
  view.addEventListener("dragover", (event) => mark(event.dataTransfer.types.includes("Files")));
  view.addEventListener("dragleave", () => mark(false));
  view.addEventListener("drop", ({ dataTransfer: { files }, target }) => {
    mark(false);
    if (files.length) onFiles([...files], target);
  });
}

export async function exampleFile(name) {
  return new File([await (await fetchFile(`explorer/examples/${name}`)).blob()], name);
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
