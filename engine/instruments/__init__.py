"""Bonds and swaps: cash flows, priced on a law of default whichever method found it."""
