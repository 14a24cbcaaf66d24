"""A search as resumable work.

scipy's solvers cannot be paused, but they are deterministic. So each block replays the search over
the model values found so far, which costs little, and finds a few more.
"""

from engine.work import Json


class ReplayedWork:
    """A block has the `values` that it found, the `seconds` that it took, and any `result`."""

    typical_values = 400
    """How many values a search needs; it serves only to show progress."""

    def start(self) -> Json:
        return {"values": {}, "seconds": 0.0, "result": None}

    def remaining(self, state: Json) -> int:
        return int(state["result"] is None)

    def merge(self, state: Json, block: Json) -> Json:
        return {
            "values": state["values"] | block["values"],
            "seconds": state["seconds"] + block["seconds"],
            "result": block["result"],
        }

    def progress(self, state: Json) -> float:
        found = len(state["values"])
        return found / (found + self.typical_values) if self.remaining(state) else 1.0
