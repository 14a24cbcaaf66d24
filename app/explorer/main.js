// Shows the view that the address names. A view starts, and calls the API, only once it is shown.

import { startBook } from "./book/view.js";
import { Address } from "./common/address.js";
import { byId } from "./common/dom.js";
import { startIssuer } from "./issuer/view.js";
import { startPapers } from "./papers/view.js";

// Each takes its Address, and gives the function that restores the view from its fields' texts.
const VIEWS = { issuer: startIssuer, book: startBook, papers: startPapers };
const addresses = Object.keys(VIEWS).map((name) => new Address(name));
const started = new Map();

async function show() {
  const address = addresses.find((one) => one.isCurrent) ?? addresses[0];
  for (const { view, link } of addresses) {
    byId(view).hidden = view !== address.view;
    link.ariaCurrent = view === address.view ? "page" : null;
  }
  document.title = `${address.link.textContent} · bondbridge`;
  byId("failure").hidden = true;
  const texts = address.follow();
  try {
    if (!started.has(address)) started.set(address, VIEWS[address.view](address));
    if (texts) (await started.get(address))(texts);
  } catch (error) {
    byId("failure").hidden = false;
    byId("failure").textContent = `This view could not start: ${error.message}. Reload the page.`;
  }
}

addEventListener("hashchange", show);
// A file that misses its target would otherwise replace the page.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => {
    if (event.dataTransfer.types.includes("Files")) event.preventDefault();
  });
}
show();
