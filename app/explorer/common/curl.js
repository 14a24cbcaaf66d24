// The requests behind a view, as shell commands to copy.

import { currentKey } from "./access.js";

const WAIT = 50; // seconds: under the 60 after which proxies give up

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** Gives the function that shows a list of requests to `route` in the <pre> of this card. */
export function curlCard(card, route) {
  const [pre, copy] = [card.querySelector("pre"), card.querySelector("button")];
  copy.addEventListener("click", async () => {
    // Browsers offer the clipboard only on HTTPS and localhost; elsewhere the text is selected.
    try {
      await navigator.clipboard.writeText(pre.textContent);
      copy.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(pre);
      copy.textContent = "Selected";
    }
    setTimeout(() => (copy.textContent = "Copy"), 1500);
  });
  return (bodies) => {
    const commands = bodies.map((body) => curlFor(route, body)).join("\n\n");
    if (pre.textContent !== commands) pre.textContent = commands;
  };
}

/** The command names the key's variable, and never holds the key. */
function curlFor(route, body) {
  const url = new URL(`${route}?wait=${WAIT}`, location.origin + location.pathname);
  const headers = [
    `-H ${quoted("Content-Type: application/json")}`,
    ...(currentKey() ? ['-H "Authorization: Bearer $BONDBRIDGE_API_KEY"'] : []),
  ];
  const blocks = Object.entries(body)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `  "${name}": ${JSON.stringify(value)}`);
  const data = quoted(`{\n${blocks.join(",\n")}\n}`);
  // The newline keeps the answers to several commands apart.
  return `curl -sS -w '\\n' ${quoted(url.href)} ${headers.join(" ")} -d ${data}`;
}
