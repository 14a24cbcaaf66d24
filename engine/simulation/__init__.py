"""Monte Carlo. `paths` yields weighted defaults, `payoff` values them, `pricing` runs blocks."""
