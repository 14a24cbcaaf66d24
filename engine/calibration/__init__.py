"""Fit a model's inputs to the market. Start at `work`."""
