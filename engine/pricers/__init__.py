"""One pricer for each product, which values it on a market."""
