// Price a closed form, a simulation, an issuer and a book with openapi-fetch and openapi-typescript's types.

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

async function resultOf(job: Schemas["Job"]) {
  while (job.status === "queued" || job.status === "running") {
    console.log("polling", job.id);
    const params = { path: { id: job.id! }, query: { wait: 2 } };
    job = checked(await client.GET("/v1/jobs/{id}", { params }));
  }
  if (!job.result) throw new Error(job.error?.detail ?? job.status);
  return job.result;
}

async function show(body: Schemas["PriceRequest"]) {
  const result = await resultOf(checked(await client.POST("/v1/price", { body })));
  if (result.kind === "price") console.log(result.method, result.price);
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

const issuer: Schemas["IssuerRequest"] = {
  valuation_date: "2026-12-21",
  rates: { type: "curve", tenors: [1, 5], zero_rates: [0.035, 0.04] },
  debt: { face: 3500 },
  market: {
    equity: { value: 600, volatility: 0.65 },
    cds: [{ tenor: "5Y", quoted_spread_bp: 780, coupon_bp: 500 }],
  },
  positions: [
    { notional: 1_000_000, instrument: { type: "bond", maturity_date: "2028-06-15", coupon_rate: 0.07 } },
  ],
  risk: true,
};
const result = await resultOf(checked(await client.POST("/v1/issuer", { body: issuer })));
if (result.kind === "issuer") {
  const { value, instrument, risk } = result.positions[0];
  if (instrument?.type === "bond") console.log("issuer", value, instrument.clean_price_per_100, risk?.cs01);
}

const book: Schemas["PortfolioRequest"] = {
  valuation_date: "2026-12-21",
  rates: { type: "flat", rate: 0.04 },
  positions: [
    {
      notional: 1_000_000,
      issuer: "Corvane",
      clean_price_per_100: 98.5,
      instrument: {
        type: "bond",
        maturity_date: "2028-06-15",
        coupon_rate: 0.07,
        call_schedule: [{ date: "2027-12-15", price_per_100: 101 }],
      },
    },
  ],
  loss: { confidences: [0.99], default_probability_factor: 0.2, paths: 20_000 },
};
const valued = await resultOf(checked(await client.POST("/v1/portfolio", { body: book })));
if (valued.kind === "portfolio") {
  const { instrument } = valued.positions[0];
  if (instrument?.type === "bond") console.log("book", instrument.oas_bp, valued.loss?.measures[0].expected_shortfall);
}
