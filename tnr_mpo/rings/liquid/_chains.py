"""The rings of a chain that conserves a number."""

from ...models import Chain
from ..exact import chain_rings
from ._laws import ConservedNumbers
from ._vacua import Vacua


def vacua_of(chain: Chain) -> Vacua | None:
    """None unless the chain has rings, and conserves a number."""
    if chain.parts:
        return None
    rings = chain_rings(chain.native)
    laws = ConservedNumbers.of(rings.symmetry, chain.native.conserved)
    return Vacua(rings, laws) if 0 < len(laws) <= ConservedNumbers.MOST else None


def laws_filled(chain: Chain, laws: ConservedNumbers) -> dict[int, float]:
    """Per tensor."""
    return {laws.names.index(name): value * chain.sites_per_tensor for name, value in chain.filling.items()}
