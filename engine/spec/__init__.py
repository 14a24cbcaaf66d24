"""Frozen models of requests and results: the one definition of every term."""
