// The API key. It is asked for once the service wants one, and lives only in this page's memory.

import { byId } from "./dom.js";

const HEADER_SAFE = /^[ -~]+$/;

let key = "";
let asking = null;
let resume;

export const currentKey = () => key;

/** Resolves once there is a key to try in place of the `refused` one. */
export async function replaceKey(refused) {
  if (!asking && refused !== key) return;
  asking ??= new Promise((resolve) => {
    resume = resolve;
    byId("access").hidden = false;
    byId("key-error").textContent = key ? "That key was refused." : "This service needs a key.";
    byId("key").focus();
  });
  await asking;
}

byId("access").addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = byId("key").value.trim();
  if (!HEADER_SAFE.test(typed)) {
    byId("key-error").textContent = "A key is made of ASCII letters, digits and signs.";
    return;
  }
  [key, asking] = [typed, null];
  byId("key").value = "";
  byId("access").hidden = true;
  resume();
});
