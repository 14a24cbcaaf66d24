"""A firm's debt and law of default at every value of the firm, from one backward sweep.

It serves a firm whose motion and barrier do not change with time, as an issuer's do not.
docs/solver.md describes the method, and `solutions` is the way in.
"""
