// The public API. A job is never cancelled: equal requests share one, so others may be waiting.
// Every URL is relative to the page, so that a proxy may serve both under any path.

import { currentKey, replaceKey } from "./access.js";

const WAIT = 0.5; // seconds that a call is held, and so the pace of the progress bars
const TRANSIENT = [429, 502, 503, 504];
const RETRY_SECONDS = 2;

/** An RFC 9457 problem, from a response or from a failed job. */
export class Problem extends Error {
  constructor({ status, detail, errors }) {
    super(detail);
    Object.assign(this, { status, errors: errors ?? [] });
  }
}

/** One of the page's own files, or the contract. */
export async function fetchFile(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response;
}

export const fetchJson = async (url) => (await fetchFile(url)).json();

/**
 * The finished job of a request, which is JSON or a FormData; throws a Problem. `onWaiting` gets
 * {progress, note} meanwhile. Aborting `signal` stops the polling and leaves the job alone.
 */
export async function solve(route, request, { signal, onWaiting, parse = parseJson }) {
  const call = async (url, init) =>
    parse(await persist(`${url}?wait=${WAIT}`, { signal, ...init }, onWaiting));
  const content =
    request instanceof FormData
      ? { body: request }
      : { body: JSON.stringify(request), headers: { "Content-Type": "application/json" } };

  let job = await call(route, { method: "POST", ...content });
  while (job.status === "queued" || job.status === "running") {
    const note = job.status === "queued" ? "Waiting for a worker" : "Running";
    onWaiting({ progress: job.progress, note });
    job = await call(`v1/jobs/${job.id}`);
  }
  if (job.status === "finished") return job;
  throw new Problem(job.error ?? { detail: "The job was cancelled elsewhere." });
}

/** Save what a route returns as a file. A plain link could not carry the key. */
export async function download(url, name, { signal, onWaiting }) {
  const href = URL.createObjectURL(await persist(url, { signal }, onWaiting));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const parseJson = async (blob) => JSON.parse(await blob.text());

/** The body of a call, which is repeated while the service is away or busy, or wants a key. */
async function persist(url, init, onWaiting) {
  for (;;) {
    const key = currentKey();
    const headers = { ...init.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(url, { ...init, headers }).catch(() => null);
    const body = await response?.blob().catch(() => null);
    init.signal.throwIfAborted();
    if (response?.ok && body) return body;
    const status = response?.ok ? undefined : response?.status;
    const answer = await parseJson(body).catch(() => null);
    if (status === 401) {
      onWaiting({ note: "Waiting for the API key" });
      await replaceKey(key);
    } else if (status && !TRANSIENT.includes(status)) {
      throw new Problem({ status, detail: `The service answered ${status}.`, ...answer });
    } else {
      if (!response) await requireReadable(init.body);
      onWaiting({ note: `${answer?.detail ?? "The service does not answer."} Trying again.` });
      const seconds = Number(response?.headers.get("Retry-After")) || RETRY_SECONDS;
      await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    }
  }
}

/** A browser will not send a file that was saved again after it was chosen. */
async function requireReadable(body) {
  for (const part of body instanceof FormData ? body.values() : []) {
    if (!(part instanceof File)) continue;
    await part
      .slice(0, 1)
      .arrayBuffer()
      .catch(() => {
        throw new Problem({
          detail: `${part.name} has changed or cannot be read: choose it again.`,
        });
      });
  }
}
