// The public API. A job is never cancelled: equal requests share one, so others may be waiting.

export const ROUTE = "v1/term-structure";

const WAIT = 0.5; // seconds that a call is held, and so the pace of the progress bars
const TRANSIENT = [429, 502, 503, 504];
const RETRY_SECONDS = 2;

/** An RFC 9457 problem, from a response or from a failed job. */
export class Problem extends Error {
  constructor({ status, detail, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

export async function fetchJson(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response.json();
}

/**
 * The result of a request; throws a Problem. `onWaiting` gets {progress, note} meanwhile.
 * Aborting `signal` stops the polling and leaves the job alone.
 */
export async function solve(body, { key, signal, onWaiting }) {
  const headers = { "Content-Type": "application/json" };
  if (key) headers.Authorization = `Bearer ${key}`;
  const call = (url, init) =>
    persist(`${url}?wait=${WAIT}`, { headers, signal, ...init }, onWaiting);

  let job = await call(ROUTE, { method: "POST", body: JSON.stringify(body) });
  while (job.status === "queued" || job.status === "running") {
    const note = job.status === "queued" ? "Waiting for a worker" : "Running";
    onWaiting({ progress: job.progress, note });
    job = await call(`v1/jobs/${job.id}`);
  }
  if (job.status === "finished") return job.result;
  throw new Problem(job.error ?? { detail: "The job was cancelled elsewhere." });
}

/** The JSON of a call, which is repeated for as long as the service is away or busy. */
async function persist(url, init, onWaiting) {
  for (;;) {
    const response = await fetch(url, init).catch(() => null);
    const answer = await response?.json().catch(() => null);
    init.signal.throwIfAborted();
    if (response?.ok && answer) return answer;
    if (response && !response.ok && !TRANSIENT.includes(response.status)) {
      const { status } = response;
      throw new Problem({ status, detail: `The service answered ${status}.`, ...answer });
    }
    onWaiting({ note: `${answer?.detail ?? "The service does not answer."} Trying again.` });
    const seconds = Number(response?.headers.get("Retry-After")) || RETRY_SECONDS;
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  }
}
