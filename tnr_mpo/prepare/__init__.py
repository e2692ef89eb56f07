"""From the user's tensor to the flow's first block."""

from ._chain import Cell, chain_of, impurities, require_narrow, site_symmetries, summed, thin_row
from ._detect import corners_of, up_leg_states
from ._ends import Ends, new_basis
from ._filling import laws_filled, vacua_of
from ._opening import Opening, open_flow, rings_may_be_nonunitary
from ._preparation import Preparation, prepare
from ._rings import rings_of, tensor_rings
from ._row_symmetry import horizontal_action
from ._short_rings import rotations, short_rings, visible_symmetries
from ._signs import working_form
from ._squeeze import whole_multiplets
from ._standard_form import in_basis, standard_form
from ._terms import fewest_channels

__all__ = [
    "Ends",
    "new_basis",
    "whole_multiplets",
    "Cell",
    "Opening",
    "Preparation",
    "chain_of",
    "corners_of",
    "fewest_channels",
    "horizontal_action",
    "impurities",
    "in_basis",
    "laws_filled",
    "open_flow",
    "prepare",
    "require_narrow",
    "rings_may_be_nonunitary",
    "rings_of",
    "tensor_rings",
    "rotations",
    "standard_form",
    "short_rings",
    "site_symmetries",
    "summed",
    "thin_row",
    "up_leg_states",
    "vacua_of",
    "visible_symmetries",
    "working_form",
]
