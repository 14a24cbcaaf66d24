"""Which pricer serves a bond."""

from engine.pricers.bonds import BondPricer
from engine.products.bonds import ResolvedBond
from engine.spec.problems import refuse


def bond_pricer(bond: ResolvedBond) -> type[BondPricer]:
    """The pricer of a bond, by whether it has calls or puts that can still be exercised."""
    if bond.calls or bond.puts:
        raise refuse("call_schedule" if bond.calls else "put_schedule", "cannot be priced yet")
    return BondPricer
