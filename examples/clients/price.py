"""Price a closed form, a simulation, an issuer and a book with openapi-python-client's client."""

import os
from datetime import date

from bondbridge_client import AuthenticatedClient, Client
from bondbridge_client.api.books import price_portfolio
from bondbridge_client.api.jobs import get_job
from bondbridge_client.api.pricing import price_bond, price_issuer
from bondbridge_client.models import (
    AtMaturity,
    Bond,
    BondInstrument,
    Debt,
    EquityTarget,
    FirmValue,
    FlatRate,
    IssuerPosition,
    IssuerRequest,
    JobStatus,
    Loss,
    Market,
    MarketCds,
    Parisian,
    PortfolioRequest,
    Position,
    PriceRequest,
    Problem,
    Recovery,
    Redemption,
    UniformSampling,
    ZeroCurve,
)

url = os.getenv("BONDBRIDGE_URL", "http://127.0.0.1:8000")
key = os.getenv("BONDBRIDGE_API_KEY")
client = AuthenticatedClient(url, token=key) if key else Client(url)


def checked(answer):
    if isinstance(answer, Problem):
        raise SystemExit(answer.detail)
    return answer


def result_of(operation, request):
    job = checked(operation.sync(client=client, body=request))
    while job.status in (JobStatus.QUEUED, JobStatus.RUNNING):
        print("polling", job.id)
        job = checked(get_job.sync(job.id, client=client, wait=2))
    checked(job.error)
    if job.status != JobStatus.FINISHED:
        raise SystemExit(f"The job was {job.status}.")
    return job.result


def show(request):
    result = result_of(price_bond, request)
    print(result.method, result.price)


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

bond = BondInstrument(maturity_date=date(2028, 6, 15), coupon_rate=0.07)
issuer = IssuerRequest(
    valuation_date=date(2026, 12, 21),
    rates=ZeroCurve(tenors=[1, 5], zero_rates=[0.035, 0.04]),
    debt=Debt(face=3500),
    market=Market(
        equity=EquityTarget(value=600, volatility=0.65),
        cds=[MarketCds(tenor="5Y", quoted_spread_bp=780, coupon_bp=500)],
    ),
    positions=[IssuerPosition(notional=1_000_000, instrument=bond)],
    risk=True,
)
position = result_of(price_issuer, issuer).positions[0]
print("issuer", position.value, position.instrument.clean_price_per_100, position.risk.cs01)

bond.call_schedule = [Redemption(date=date(2027, 12, 15), price_per_100=101)]
book = PortfolioRequest(
    valuation_date=date(2026, 12, 21),
    rates=FlatRate(rate=0.04),
    positions=[Position(notional=1e6, issuer="Corvane", clean_price_per_100=98.5, instrument=bond)],
    loss=Loss(confidences=[0.99], default_probability_factor=0.2, paths=20_000),
)
result = result_of(price_portfolio, book)
print("book", result.positions[0].instrument.oas_bp, result.loss.measures[0].expected_shortfall)
