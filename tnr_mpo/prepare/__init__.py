"""An equivalent model that is easier, and what one method needs of the others outside a run."""

from ._chain import Cell, chain_of, impurities, require_narrow, summed, thin_row
from ._ends import Ends, new_basis
from ._preparation import Preparation, prepare
from ._rings import diagonal_rings, is_complex, rings_for, rings_of, sharpenable, tensor_rings
from ._verdicts import with_ring_hints, with_verdict

__all__ = [
    "Cell",
    "Ends",
    "Preparation",
    "chain_of",
    "diagonal_rings",
    "impurities",
    "is_complex",
    "new_basis",
    "prepare",
    "require_narrow",
    "rings_for",
    "rings_of",
    "sharpenable",
    "summed",
    "tensor_rings",
    "thin_row",
    "with_ring_hints",
    "with_verdict",
]
