// The book view: files and terms make one job, whose report is shown and can be downloaded.

import { download, fetchJson } from "../common/api.js";
import { button, byId, element } from "../common/dom.js";
import { section, setText, textOf } from "../common/fields.js";
import { change, controlAt, fill, textsOf, watch } from "../common/forms.js";
import { labelsOf } from "../common/messages.js";
import { Query } from "../common/query.js";
import { progressOf, Status } from "../common/status.js";
import { acceptDrops, exampleFile } from "../common/uploads.js";
import { refusedCard } from "../report/headings.js";
import { reportOf } from "../report/report.js";
import { BookFiles } from "./files.js";
import { BookForm, USUAL } from "./form.js";
import { Meanings } from "./meanings.js";
import { price } from "./pricing.js";

const LARGE = 2 ** 20; // bytes: a larger book is sent again only when the user says so
const EXAMPLE_FILES = ["fund.csv", "treasury.csv"];
const EXAMPLE = { example: "fund", ...USUAL, group_by: "Sector" };
// The form's field for each path of the request that has another name.
const OPTIONS = [
  [/^rates$/, "rate"],
  [/^loss\.confidences/, "var"],
  [/^loss\./, ""],
];

export async function startBook(address) {
  const form = byId("book-inputs");
  const inputs = new BookForm(form);
  const { reading } = inputs;
  const meanings = new Meanings(await fetchJson("explorer/meanings.json"), reading);
  const files = new BookFiles(
    button("Load the example book", loadExample, { className: "link" }),
    open,
  );
  const query = new Query(price, render);
  const saving = new Query(({ url, name }, waiting) => download(url, name, waiting), render);
  const controlOf = (field) =>
    controlAt(
      form,
      OPTIONS.reduce((name, pair) => name.replace(...pair), field),
    );
  const links = {
    remediesOf: (errors) => reading.remedies(errors, (path) => meanings.labelOf(path)),
    meaningOf: (path) => meanings.labelOf(path),
    meaningField: (heading) => meanings.listFor(heading),
    groupBy(column) {
      const { group_by } = form.elements;
      change(group_by, [textOf(group_by), column].filter(Boolean).join(", "));
    },
  };
  const status = new Status(byId("book-status"), form, {
    controlOf,
    remediesOf: links.remediesOf,
    otherLabels: () => meanings.labels(),
  });
  const submit = element("button", { className: "primary", disabled: true }, "Price the book");
  const shown = { holdings: undefined, job: null, problem: null };

  function body() {
    inputs.adapt({ hasCurve: files.parts.some(([table]) => table === "curve") });
    return { files: files.parts, options: inputs.options };
  }

  /** The URL cannot hold a user's file, so it does not hold how to read one either. */
  function record(options) {
    const terms = textsOf(form).filter(([name]) => !reading.names.includes(name));
    address.record([...(files.isExample ? [["example", EXAMPLE.example]] : []), ...terms], options);
  }

  /** What belonged to the last holdings does not pass to these. */
  function changeHoldings(last, next) {
    const { elements } = form;
    if (last) reading.clear();
    if (last || !textOf(elements.group_by)) {
      setText(
        elements.group_by,
        next?.headings.find((heading) => /^sector$/i.test(heading)),
      );
    }
  }

  /** Other files make another book, so the last one's report goes. */
  function open() {
    const [last, next] = [shown.holdings, files.holdings];
    if (last !== next && !next?.isExample) changeHoldings(last, next);
    shown.holdings = next;
    record({ replace: true });
    query.reset();
    if (next) query.request(body());
    render();
  }

  function update() {
    const size = files.parts.reduce((sum, [, file]) => sum + file.size, 0);
    if (files.holdings && size < LARGE) query.update(body());
    render();
  }

  function render() {
    const { options } = body();
    const isBehind = Boolean(query.body) && String(query.body.options) !== String(options);
    const isCurrent = Boolean(query.result) && !query.isStale && !isBehind;
    if (!isCurrent) saving.reset(); // a download, and its failure, belong to the report on show
    const waiting = query.waiting ?? saving.waiting;
    const prompt = isBehind && !waiting ? ["Press “Price the book” to apply the changes."] : [];
    status.show([query, saving]);
    submit.disabled = !files.holdings;
    byId("book-progress").replaceChildren(...progressOf(waiting), ...prompt);
    byId("book-results").ariaBusy = String(Boolean(waiting));
    byId("book-title").textContent = files.holdings?.file.name ?? "Book";
    byId("book-intro").hidden = Boolean(query.body);
    byId("downloads").hidden = !isCurrent;
    byId("book-report").classList.toggle("stale", !isCurrent);
    showUnused(files);
    if (shown.problem !== query.problem) showRefusal((shown.problem = query.problem));
    if (shown.job !== query.result) showReport((shown.job = query.result));
  }

  /** A refused file has no reading, so its headings are those that the page or an error saw. */
  function showRefusal(problem) {
    const faults = (problem?.errors ?? []).filter(({ field }) => !controlOf(field));
    const unknown = faults.filter(({ message }) => /map it to text/.test(message));
    const headings = new Set([
      ...unknown.map(({ field }) => field),
      ...(files.holdings?.headings ?? []),
    ]);
    const isAsked = faults.length > 0 && headings.size > 0 && !query.result;
    byId("book-refusal").hidden = !isAsked;
    byId("book-refusal").replaceChildren(isAsked ? refusedCard([...headings], links) : "");
  }

  function showReport(job) {
    const report = byId("book-report");
    const wasOpen = new Map([...report.children].map((card) => [card.id, card.open]));
    const labelOf = labelsOf(form, meanings.labels(job?.result.reading?.headings));
    const cards = job
      ? reportOf({ ...job.result, assumedDate: job.assumedDate }, { ...links, labelOf })
      : [];
    for (const card of cards) card.open = wasOpen.get(card.id) ?? card.open;
    report.replaceChildren(...cards);
  }

  /** A user's own files stay, with their reading options, while the terms go back and forth. */
  async function restore(texts) {
    const staysOpen = texts.has("example") === files.isExample;
    const terms = [...(texts.size ? texts : Object.entries(USUAL))].filter(
      ([name]) => !reading.names.includes(name),
    );
    fill(form, new Map([...terms, ...(staysOpen ? textsOf(reading.node) : [])]));
    if (staysOpen) return update();
    byId("book-results").ariaBusy = "true";
    await files.showExample(
      await Promise.all(texts.has("example") ? EXAMPLE_FILES.map(exampleFile) : []),
    );
    shown.holdings = files.holdings;
    open();
  }

  function loadExample() {
    address.record(Object.entries(EXAMPLE));
    restore(new Map(Object.entries(EXAMPLE)));
  }

  form.append(section("Files", ...files.nodes), ...inputs.nodes, submit);
  watch(form, (options) => {
    record(options);
    update();
  });
  form.addEventListener("submit", () => files.holdings && query.request(body()));
  acceptDrops(byId("book"), (dropped, target) => files.take(dropped, target.dataset.table));
  for (const one of byId("downloads").querySelectorAll("button")) {
    one.addEventListener("click", () => {
      const name = `${files.holdings.file.name.replace(/\.\w+$/, "")}-report.${one.value}`;
      saving.request({ url: `v1/jobs/${query.result.id}/result.${one.value}`, name });
    });
  }
  return restore;
}

function showUnused({ unused, holdings, parts }) {
  const notes = [
    unused.length > 0 &&
      `Not used: ${unused.join(", ")}. Beside each file you can say what it holds.`,
    !holdings && parts.length > 0 && "No file holds the positions yet.",
  ];
  const [node, text] = [byId("book-unused"), notes.filter(Boolean).join(" ")];
  if (node.textContent !== text) node.textContent = text;
  node.hidden = !text;
}
