"""Groups and conservation laws: how they are found in a tensor, and how they act on bonds."""

from ._balance import Balancer, Gauge
from ._blocks import Blocks, Packing, RowCharges, charge_keys, fused
from ._group import Bond, Group, wrapped
from ._laws import Laws, Support, all_laws, centred, continuous_law, finite_laws, heaviest_state, order_of, site_laws
from ._permutations import (
    RELATIVE_TOLERANCE,
    Element,
    equal,
    multiplication_table,
    permutation_symmetries,
    permutations_onto,
)
from ._short_rings import (
    conserved_operators,
    hidden_charge,
    hidden_symmetries,
    in_site_basis,
    keeps,
    real_basis,
    rotations,
    short_rings,
    visible_laws,
    visible_permutations,
    visible_symmetries,
)

__all__ = [
    "Balancer",
    "Blocks",
    "Bond",
    "Element",
    "Gauge",
    "Group",
    "Laws",
    "Packing",
    "RELATIVE_TOLERANCE",
    "RowCharges",
    "Support",
    "all_laws",
    "centred",
    "charge_keys",
    "conserved_operators",
    "continuous_law",
    "equal",
    "finite_laws",
    "fused",
    "heaviest_state",
    "hidden_charge",
    "hidden_symmetries",
    "in_site_basis",
    "keeps",
    "multiplication_table",
    "order_of",
    "permutation_symmetries",
    "permutations_onto",
    "real_basis",
    "rotations",
    "short_rings",
    "site_laws",
    "visible_laws",
    "visible_permutations",
    "visible_symmetries",
    "wrapped",
]
