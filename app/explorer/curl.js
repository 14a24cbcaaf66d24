import { ROUTE } from "./api.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The shell command for one request. It names the key's variable, and is never given the key. */
export function curlFor(body, needsKey) {
  const url = new URL(`${ROUTE}?wait=60`, location.origin + location.pathname);
  const headers = [
    `-H ${quoted("Content-Type: application/json")}`,
    ...(needsKey ? ['-H "Authorization: Bearer $BONDBRIDGE_API_KEY"'] : []),
  ];
  const blocks = Object.entries(body)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `  "${name}": ${JSON.stringify(value)}`);
  const data = quoted(`{\n${blocks.join(",\n")}\n}`);
  // The newline keeps the answers to several commands apart.
  return `curl -sS -w '\\n' ${quoted(url.href)} ${headers.join(" ")} -d ${data}`;
}
