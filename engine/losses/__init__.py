"""Credit VaR: the distribution of a book's loss, simulated from plain numbers with no pricer."""
