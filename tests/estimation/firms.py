"""Simulated firms, and both estimators in plain numpy and scipy to check and time ours against."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr, ndtr

from engine.planning import solve
from engine.spec.estimation import EstimateRequest
from engine.spec.parsing import parse

ESTIMATORS = ("iterative", "maximum_likelihood")


def estimate(body, **fields):
    return solve(parse(EstimateRequest, body | fields))


def call(value, debt, rate, volatility, horizon=1.0):
    """Merton's equity, and its d."""
    width, strike = volatility * np.sqrt(horizon), debt * np.exp(-rate * horizon)
    d = np.log(value / strike) / width + width / 2
    return value * ndtr(d) - strike * ndtr(d - width), d


def asset_path(rng, count, value, volatility, drift=0.05):
    shocks = volatility * rng.standard_normal(count - 1) / np.sqrt(252)
    return value * np.exp(np.append(0, np.cumsum(shocks + (drift - volatility**2 / 2) / 252)))


def simulated(rng, count=253, value=130.0, volatility=0.25, drift=0.05):
    """A request for a firm with a debt of 100, seen daily."""
    equity, _ = call(asset_path(rng, count, value, volatility, drift), 100.0, 0.02, volatility)
    return {"equity": equity.tolist(), "debt": 100.0, "rate": 0.02}


def plain_estimate(equity, debt, rate, times, estimator, horizon=1.0, tolerance=1e-8):
    """The volatility and the drift, with Newton's method on all observations at once."""
    spans = np.diff(times)

    def returns(volatility):
        value = equity + debt * np.exp(-rate * horizon)
        for _ in range(200):
            model, d = call(value, debt, rate, volatility, horizon)
            step = (model - equity) / ndtr(d)
            value = value - step
            if np.abs(step / value).max() < 1e-12:
                break
        changes = np.diff(np.log(value))
        mean = changes.sum() / spans.sum()
        jacobian = (np.log(value) + log_ndtr(d))[1:].sum()
        return mean, np.mean((changes - mean * spans) ** 2 / spans), jacobian

    def misfit(log_volatility):
        _, variance, jacobian = returns(np.exp(log_volatility))
        return log_volatility + variance / 2 / np.exp(2 * log_volatility) + jacobian / len(spans)

    volatility = np.std(np.diff(np.log(equity + debt)) / np.sqrt(spans))
    if estimator == "maximum_likelihood":
        start = np.log(volatility)
        found = minimize_scalar(misfit, (start, start + 0.2), options={"xtol": tolerance})
        volatility = np.exp(found.x)
    else:
        before = np.inf
        while abs(volatility / before - 1) > tolerance:
            before, volatility = volatility, np.sqrt(returns(volatility)[1])
    return volatility, returns(volatility)[0] + volatility**2 / 2
