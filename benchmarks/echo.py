"""The yardstick for benchmarks/service.py: a bare FastAPI route that validates and echoes."""

from fastapi import FastAPI

from engine.spec.requests import PriceRequest

app = FastAPI()


@app.post("/v1/price")
async def echo(request: PriceRequest) -> PriceRequest:
    return request
