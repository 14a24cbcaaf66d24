"""Estimate a firm's assets from the history of its equity. Start at `planning`."""


def warm_up_kernels() -> None:
    """Estimate one small firm, which uses every kernel."""
    from engine.estimation.planning import plan_estimate
    from engine.spec.estimation import EstimateRequest

    plan_estimate(EstimateRequest(equity=(3.0, 4.0, 3.0, 4.0, 3.0), debt=10.0, rate=0.0), 1.0)
