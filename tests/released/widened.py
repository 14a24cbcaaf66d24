"""Every way in which a response may now differ from a release's schema, by what brings it about.

Only a request that the release refused gets such a response. `test_client.py` holds the released
requests to the released schemas.
"""

_SINCE_3B7D921 = {
    "an issuer without `debt`": [
        "IssuerModel.debt: may be null",
        "IssuerResult.equity: may be null",
    ],
    "a position in cash": [
        "IssuerPositionResult.instrument: may be CashFigures",
        "PositionResult.instrument: may be CashFigures",
    ],
}

_SINCE_A8757AD = {
    "POST /v1/issuer": ["Job.result: may be IssuerResult"],
    "POST /v1/estimate": [
        "Job.result: may be EstimateResult",
        "Job.result: may be EstimatesResult",
    ],
}

WIDENED = {"a8757ad": _SINCE_A8757AD, "3b7d921": _SINCE_3B7D921}
