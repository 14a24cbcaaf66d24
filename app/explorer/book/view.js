// The book view: files and terms make one job, whose report is shown and can be downloaded.

import { download, solve } from "../common/api.js";
import { button, byId, element } from "../common/dom.js";
import { checkField, grid, section, textField } from "../common/fields.js";
import { controlAt, fill, textsOf, watch } from "../common/forms.js";
import { today } from "../common/numbers.js";
import { Query } from "../common/query.js";
import { progressOf, Status } from "../common/status.js";
import * as uploads from "../common/uploads.js";
import { reportOf } from "./report.js";

const TERMS = ["valuation_date", "rate", "risk", "equity_change"]; // of a book of issuers only
const LARGE = 2 ** 20; // bytes: a larger book is sent again only when the user says so
const USUAL = { risk: "true", equity_change: "-30%" };
const EXAMPLE = { example: "holdings", ...USUAL };

/**
 * The finished job. Only the service can tell that a book is one of requests, or that it has no
 * date, and it does so by a refusal. In the second case the job has the `assumedDate`, today's.
 */
async function price({ files, options }, waiting) {
  const post = (parts) =>
    solve("v1/portfolio", uploads.formData([...files, ...parts]), {
      ...waiting,
      parse: uploads.parseApart,
    });
  waiting.onWaiting({ note: "Reading the book" });
  try {
    return await post(options);
  } catch (problem) {
    if (/applies only to a book of issuers/.test(problem.message)) {
      return post(options.filter(([name]) => !TERMS.includes(name)));
    }
    if (!/^valuation_date: is required/.test(problem.message)) throw problem;
    const assumedDate = today();
    return { ...(await post([...options, ["valuation_date", assumedDate]])), assumedDate };
  }
}

export function startBook(address) {
  const form = byId("book-inputs");
  const query = new Query(price, render);
  const saving = new Query(({ url, name }, waiting) => download(url, name, waiting), render);
  const slots = {
    file: new uploads.FileSlot("Choose a file", open),
    issuers: new uploads.FileSlot("Issuers file", open),
    curve: new uploads.FileSlot("Curve file", open),
  };
  const remediesOf = (errors) => uploads.remedies(form, errors);
  const controlOf = (field) => controlAt(form, field.replace(/^rates$/, "rate"));
  const status = new Status(byId("book-status"), form, { controlOf, remediesOf });
  const submit = element("button", { className: "primary", disabled: true }, "Price the book");
  let [example, job] = [null, null];

  function body() {
    const files = Object.entries(slots).map(([name, { file }]) => [name, file]);
    return { files: files.filter(([, file]) => file), options: uploads.optionsOf(form) };
  }

  function record(options) {
    const isExample = example && slots.file.file === example;
    address.record(
      [...(isExample ? [["example", EXAMPLE.example]] : []), ...textsOf(form)],
      options,
    );
  }

  /** Other files make another book, so the last one's report goes. */
  function open() {
    record({ replace: true });
    form.elements.rate.disabled = Boolean(slots.curve.file);
    query.reset();
    saving.reset();
    if (slots.file.file) query.request(body());
    render();
  }

  function update() {
    const size = body().files.reduce((sum, [, file]) => sum + file.size, 0);
    if (slots.file.file && size < LARGE) query.update(body());
    render();
  }

  function render() {
    const isBehind = query.body && String(query.body.options) !== String(body().options);
    const waiting = query.waiting ?? saving.waiting;
    const prompt = isBehind && !waiting ? ["Press “Price the book” to apply the changes."] : [];
    status.show([query, saving]);
    submit.disabled = !slots.file.file;
    byId("book-progress").replaceChildren(...progressOf(waiting), ...prompt);
    byId("book-results").ariaBusy = String(Boolean(waiting));
    byId("book-title").textContent = slots.file.file?.name ?? "Book";
    byId("book-intro").hidden = Boolean(query.result || query.waiting);
    byId("downloads").hidden = !query.result || query.isStale || isBehind;
    byId("book-report").classList.toggle("stale", Boolean(query.isStale || isBehind));
    if (job === query.result) return;
    job = query.result;
    byId("book-report").replaceChildren(
      ...(job ? reportOf({ ...job.result, assumedDate: job.assumedDate }, remediesOf) : []),
    );
  }

  /** A user's own file cannot be in a URL, so it stays while the terms go back and forth. */
  async function restore(texts) {
    fill(form, texts.size ? texts : new Map(Object.entries(USUAL)));
    const showsExample = example && slots.file.file === example;
    if (texts.has("example") === Boolean(showsExample)) return update();
    if (texts.has("example")) example ??= await uploads.exampleFile("holdings.csv");
    for (const slot of Object.values(slots)) slot.set(null);
    if (texts.has("example")) slots.file.set(example);
    open();
  }

  function loadExample() {
    address.record(Object.entries(EXAMPLE));
    restore(new Map(Object.entries(EXAMPLE)));
  }

  const load = button("Load the example book", loadExample, { className: "link" });
  form.append(
    section(
      "Holdings",
      element(
        "div",
        { className: "drop" },
        "Drop a CSV, xlsx or JSON file here",
        slots.file.node,
        load,
      ),
      element("p", { className: "note" }, "If the issuers' figures or the curve stand apart:"),
      slots.issuers.node,
      slots.curve.node,
    ),
    section("Terms", termFields()),
    submit,
  );
  watch(form, (options) => {
    record(options);
    update();
  });
  form.addEventListener("submit", () => slots.file.file && query.request(body()));
  uploads.acceptDrops(byId("book"), (files) => {
    for (const file of files) {
      const table = /^(issuers|curve)(\.\w+)?$/i.exec(file.name)?.[1].toLowerCase();
      slots[table ?? "file"].set(file);
    }
    open();
  });
  for (const one of byId("downloads").querySelectorAll("button")) {
    one.addEventListener("click", () => {
      const name = `${slots.file.file.name.replace(/\.\w+$/, "")}-report.${one.value}`;
      saving.request({ url: `v1/jobs/${job.id}/result.${one.value}`, name });
    });
  }
  return restore;
}

function termFields() {
  return grid(
    textField("valuation_date", "Valuation date", {
      placeholder: "from the file",
      hint: "YYYY-MM-DD. If empty, the file's own date, or else today.",
    }),
    textField("rate", "Riskless rate", {
      unit: "decimal",
      placeholder: "from the file",
      hint: "Continuously compounded, such as 4%. Leave it empty if the book has a curve.",
    }),
    textField("equity_change", "Scenarios: all equity moves by", {
      unit: "decimal",
      isList: true,
      hint: "One scenario for each move, such as -30%, -10%, 10%.",
    }),
    checkField("risk", "Risk figures"),
    uploads.readingFields("Amt=notional"),
  );
}
