"""The law of default under a barrier, by finite elements of high order in x = ln(V/H) and in time.

docs/solver.md describes the method. `scope` says what is served, and `moments` is the way in.
"""
