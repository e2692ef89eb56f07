"""From the user's tensor to the flow's first block."""

from ._chain import Cell, chain_of, impurities, summed, thin_row
from ._detect import corners_of, up_leg_states
from ._evolution import CHAIN_PRECISION
from ._opening import Opening, open_flow
from ._preparation import Preparation, prepare
from ._row_symmetry import horizontal_action
from ._short_rings import rotations, visible_symmetries
from ._signs import working_form
from ._standard_form import in_basis, standard_form

__all__ = [
    "CHAIN_PRECISION",
    "Cell",
    "Opening",
    "Preparation",
    "chain_of",
    "corners_of",
    "horizontal_action",
    "impurities",
    "in_basis",
    "open_flow",
    "prepare",
    "rotations",
    "standard_form",
    "summed",
    "thin_row",
    "up_leg_states",
    "visible_symmetries",
    "working_form",
]
