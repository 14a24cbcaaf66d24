"""Monte Carlo. `paths` yields weighted defaults, `payoff` values them, `blocks` runs the two."""
