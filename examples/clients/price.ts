// Price a closed form and a simulation with openapi-fetch and openapi-typescript's types.

import createClient from "openapi-fetch";
import type { components, paths } from "./generated/bondbridge.js";

type Schemas = components["schemas"];

const key = process.env.BONDBRIDGE_API_KEY;
const client = createClient<paths>({
  baseUrl: process.env.BONDBRIDGE_URL ?? "http://127.0.0.1:8000",
  headers: key ? { Authorization: `Bearer ${key}` } : {},
});

function checked({ data, error }: { data?: Schemas["Job"]; error?: Schemas["Problem"] }) {
  if (!data) throw new Error(error?.detail);
  return data;
}

async function show(body: Schemas["PriceRequest"]) {
  let job = checked(await client.POST("/v1/price", { body }));
  while (job.status === "queued" || job.status === "running") {
    console.log("polling", job.id);
    const params = { path: { id: job.id! }, query: { wait: 2 } };
    job = checked(await client.GET("/v1/jobs/{id}", { params }));
  }
  if (job.result?.kind !== "price") throw new Error(job.error?.detail ?? job.status);
  console.log(job.result.method, job.result.price);
}

const request: Schemas["PriceRequest"] = {
  process: { type: "firm_value", value: 100, volatility: 0.25 },
  rates: { type: "flat", rate: 0.05 },
  bond: { face: 80, maturity: 5 },
  covenant: { type: "at_maturity" },
  recovery: { of_firm_value: 0.6 },
};
await show(request);
await show({
  ...request,
  covenant: { type: "parisian", window: 0.25 },
  method: { type: "uniform_sampling", paths: 100_000 },
});
