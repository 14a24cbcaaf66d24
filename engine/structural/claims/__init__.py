"""The claims on a firm, its whole debt and a swap on it, priced on a law of default."""
