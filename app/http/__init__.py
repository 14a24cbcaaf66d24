"""The HTTP service. Start at `api`."""
