"""Fit a model's inputs to the market.

`least_squares` fits any model to any quotes. `work` does that for a calibration request.
"""
