"""Bounded least squares over a model's free inputs, and the diagnosis of its fit."""
