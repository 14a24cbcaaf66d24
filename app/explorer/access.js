// The API key. It is asked for once the service wants one, and lives only in this page's memory.

import { byId } from "./dom.js";

const HEADER_SAFE = /^[ -~]+$/;

export class Access {
  key = "";
  /** Whether the service has refused a call for want of a key. */
  needed = false;

  constructor(onKey) {
    byId("access").addEventListener("submit", (event) => {
      event.preventDefault();
      const key = byId("key").value.trim();
      if (!HEADER_SAFE.test(key)) {
        byId("key-error").textContent = "A key is made of ASCII letters, digits and signs.";
        return;
      }
      this.key = key;
      onKey();
    });
  }

  show(isRefused) {
    const form = byId("access");
    this.needed ||= isRefused;
    if (form.hidden !== isRefused) return;
    form.hidden = !isRefused;
    byId("key").value = "";
    byId("key-error").textContent = this.key
      ? "That key was refused."
      : "This service needs a key.";
    if (isRefused) byId("key").focus();
  }
}
