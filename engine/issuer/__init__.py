"""One default curve for an issuer, and its bonds and swaps on it. Start at `planning`."""
