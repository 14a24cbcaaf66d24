// A view's state in the URL, as #view?field=text&… A fragment never reaches a server or its logs.

import { byId } from "./dom.js";

export class Address {
  #query = null;

  constructor(view) {
    this.view = view;
    this.link = byId(`to-${view}`);
  }

  get isCurrent() {
    return location.hash.split("?")[0] === `#${this.view}`;
  }

  /** The URL's texts, as a Map by field; null if the view already shows them. */
  follow() {
    const texts = new URLSearchParams(
      this.isCurrent ? location.hash.slice(this.view.length + 1) : "",
    );
    return this.#keep(texts) ? new Map(texts) : null;
  }

  /** Put these [field, text] pairs in the URL: as a step for Back, unless it is to `replace` one. */
  record(texts, { replace = false } = {}) {
    if (!this.#keep(new URLSearchParams([...texts])) || byId(this.view).hidden) return;
    history[replace ? "replaceState" : "pushState"](null, "", this.link.hash);
  }

  #keep(texts) {
    const query = String(texts);
    if (query === this.#query) return false;
    this.#query = query;
    this.link.hash = query ? `${this.view}?${query}` : this.view;
    return true;
  }
}
