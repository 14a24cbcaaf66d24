"""How a deterministic method declines."""


class DeclinedError(Exception):
    """A deterministic method cannot reach the promised accuracy; the message says why."""
