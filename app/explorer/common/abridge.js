// A web worker. It parses a job, which may be hundreds of megabytes, and keeps what a page can show.

const MOST_POSITIONS = 2000;
const MOST_OBSERVATIONS = 250_000;

/** The first positions and the first failures, each with its place in the book. */
function abridgeBook(result) {
  const [priced, failed] = [[], []];
  result.positions.forEach((position, i) => {
    const list = position.error ? failed : priced;
    if (list.length < MOST_POSITIONS) list.push({ ...position, place: i + 1 });
  });
  // In a book of requests the warnings stand on the positions.
  const warnings = new Map();
  result.positions.forEach(({ id, result: price }, i) => {
    for (const { message } of price?.warnings ?? []) {
      if (!warnings.has(message))
        warnings.set(message, { id: id ?? `#${i + 1}`, message, others: -1 });
      warnings.get(message).others += 1;
    }
  });
  const issuers = result.issuers?.map(({ model, ...figures }) => figures);
  const positionWarnings = [...warnings.values()].slice(0, MOST_POSITIONS);
  return { ...result, positions: priced, failed, issuers, positionWarnings };
}

/** Every firm's figures, but the series of only the first firms. */
function abridgeEstimates(result) {
  let observations = 0;
  for (const { estimate } of result.firms.filter((firm) => firm.estimate)) {
    if (observations > MOST_OBSERVATIONS) {
      const series = { values: [], debts: [], distances_to_default: [], times: [] };
      Object.assign(estimate, series, { dates: null, rolling: null });
    }
    observations += estimate.observations;
  }
  return result;
}

onmessage = async ({ data: blob, ports: [port] }) => {
  try {
    const job = JSON.parse(await blob.text());
    if (job.result?.kind === "portfolio") job.result = abridgeBook(job.result);
    if (job.result?.kind === "estimates") job.result = abridgeEstimates(job.result);
    port.postMessage(job);
  } catch {
    port.postMessage(null);
  }
};
