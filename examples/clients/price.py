"""Price a closed form and a simulation with the client that openapi-python-client generates."""

import os

from bondbridge_client import AuthenticatedClient, Client
from bondbridge_client.api.jobs import get_job
from bondbridge_client.api.pricing import price_bond
from bondbridge_client.models import (
    AtMaturity,
    Bond,
    FirmValue,
    FlatRate,
    JobStatus,
    Parisian,
    PriceRequest,
    Problem,
    Recovery,
    UniformSampling,
)

url = os.getenv("BONDBRIDGE_URL", "http://127.0.0.1:8000")
key = os.getenv("BONDBRIDGE_API_KEY")
client = AuthenticatedClient(url, token=key) if key else Client(url)


def checked(answer):
    if isinstance(answer, Problem):
        raise SystemExit(answer.detail)
    return answer


def show(request):
    job = checked(price_bond.sync(client=client, body=request))
    while job.status in (JobStatus.QUEUED, JobStatus.RUNNING):
        print("polling", job.id)
        job = checked(get_job.sync(job.id, client=client, wait=2))
    checked(job.error)
    if job.status != JobStatus.FINISHED:
        raise SystemExit(f"The job was {job.status}.")
    print(job.result.method, job.result.price)


request = PriceRequest(
    process=FirmValue(value=100, volatility=0.25),
    rates=FlatRate(rate=0.05),
    bond=Bond(face=80, maturity=5),
    covenant=AtMaturity(),
    recovery=Recovery(of_firm_value=0.6),
)
show(request)

request.covenant = Parisian(window=0.25)
request.method = UniformSampling(paths=100_000)
show(request)
