"""Which pricer serves a bond."""

from engine.pricers.bonds import BondPricer
from engine.pricers.options.pricer import OptionBondPricer
from engine.products.bonds import ResolvedBond


def bond_pricer(bond: ResolvedBond) -> type[BondPricer]:
    """The pricer of a bond, by whether it has calls or puts that can still be exercised."""
    return OptionBondPricer if bond.calls or bond.puts else BondPricer
