"""The bond dimensions that suit a model."""

from ._flow import Flow, opening_of

SMALLEST_BOND_DIM = 6
"""The least that resolves even the Ising theory to four digits."""
_LARGER_BOND_DIM, _LARGER_CHARGE = 8, 0.6
"""Above the Ising theory's c, a flow with fewer states drifts too fast for a verdict."""


def stride(flow: Flow) -> int:
    """Bonds grow by whole orbits of the symmetry, and a large orbit can split into those of a prime size."""
    size = max(int(bond.orbit_counts.max()) for bond in opening_of(flow).block.symmetry.bonds)
    primes = [p for p in range(2, size + 1) if size % p == 0 and all(p % q for q in range(2, p))]
    return max(primes, default=2)


def first_bond_dim(flow: Flow) -> int:
    charge = flow._rings.central_charge
    least = _LARGER_BOND_DIM if charge and charge.value > _LARGER_CHARGE else SMALLEST_BOND_DIM
    return -(-least // (size := stride(flow))) * size
