"""From the user's tensor to the flow's first block."""

from ._chain import Cell, chain_of, impurities, require_narrow, summed, thin_row
from ._chain_symmetries import site_symmetries
from ._detect import corners_of, up_leg_states
from ._ends import Ends, new_basis
from ._opening import Opening, open_flow, rings_may_be_nonunitary
from ._preparation import Preparation, prepare
from ._rings import rings_for, rings_of, sharpenable, tensor_rings
from ._row_symmetry import horizontal_action
from ._short_rings import rotations, short_rings, visible_symmetries
from ._signs import working_form
from ._standard_form import in_basis, standard_form

__all__ = [
    "Cell",
    "Ends",
    "Opening",
    "Preparation",
    "chain_of",
    "corners_of",
    "horizontal_action",
    "impurities",
    "in_basis",
    "new_basis",
    "open_flow",
    "prepare",
    "require_narrow",
    "rings_for",
    "rings_may_be_nonunitary",
    "rings_of",
    "rotations",
    "sharpenable",
    "short_rings",
    "site_symmetries",
    "standard_form",
    "summed",
    "tensor_rings",
    "thin_row",
    "up_leg_states",
    "visible_symmetries",
    "working_form",
]
