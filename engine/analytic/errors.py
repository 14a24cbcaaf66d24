"""How a route declines."""


class NoRouteError(Exception):
    """No deterministic route reaches the promised accuracy; the message says why."""
