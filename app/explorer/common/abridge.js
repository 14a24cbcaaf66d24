// A web worker. It parses a job, which may be hundreds of megabytes, and hands the page what it
// shows in a form that is quick to copy.

const MOST_OBSERVATIONS = 250_000;

/**
 * Records as a Map from each path, such as risk.dv01, to its values in all of them. Numbers are in
 * a Float64Array, with NaN where there is none. A path that never has a value is left out.
 */
function byPath(records) {
  const columns = new Map();
  const put = (node, value, i) => {
    if (value === null || value === undefined) return;
    if (typeof value === "object") {
      for (const key in value) {
        if (!node.parts.has(key))
          node.parts.set(key, { path: [...node.path, key], parts: new Map() });
        put(node.parts.get(key), value[key], i);
      }
      return;
    }
    if (!node.values) {
      const { length } = records;
      node.values =
        typeof value === "number" ? new Float64Array(length).fill(NaN) : Array(length).fill(null);
      columns.set(node.path.join("."), node.values);
    }
    node.values[i] = value;
  };
  const root = { path: [], parts: new Map() };
  records.forEach((record, i) => put(root, record, i));
  return columns;
}

/** All the priced positions by path and all the failed ones, each with its `place` in the book. */
function abridgeBook(result) {
  const [priced, failed, warnings] = [[], [], new Map()];
  result.positions.forEach((position, i) => {
    const { id, issuer, line, error, result: price, scenarios = [], assumptions = [] } = position;
    if (error) return failed.push({ id, issuer, line, error, place: i + 1 });
    const { clean_price_per_100, spread_bp, default_probability } = price ?? {};
    position.instrument ??= { clean_price_per_100, spread_bp, default_probability };
    for (const scenario of scenarios) scenario.name = null;
    const own = { place: i + 1, assumptions: assumptions.join(" ") || null, result: null };
    priced.push(Object.assign(position, own));
    // In a book of requests the warnings stand on the positions.
    for (const { message } of price?.warnings ?? []) {
      if (!warnings.has(message))
        warnings.set(message, { id: id ?? `#${i + 1}`, message, others: -1 });
      warnings.get(message).others += 1;
    }
  });
  const issuers = result.issuers?.map(({ model, ...figures }) => figures);
  const positions = { count: priced.length, columns: byPath(priced) };
  return { ...result, positions, failed, issuers, positionWarnings: [...warnings.values()] };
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
