"""From a tensor to the flow's first block, in the gauge that shows most symmetry."""

from ._detect import corners_of, up_leg_states
from ._gauges import balancing, concentrating, unstaggered
from ._nonnegative import nonnegative_bases
from ._opening import Opening, open_flow, rings_may_be_nonunitary
from ._row_symmetry import RowSymmetry, horizontal_action
from ._signs import NO_REAL_GAUGE, has_real_gauge, without_signs, working_form
from ._standard_form import StandardForm, in_basis, standard_form

__all__ = [
    "NO_REAL_GAUGE",
    "Opening",
    "RowSymmetry",
    "StandardForm",
    "balancing",
    "concentrating",
    "corners_of",
    "has_real_gauge",
    "horizontal_action",
    "in_basis",
    "nonnegative_bases",
    "open_flow",
    "rings_may_be_nonunitary",
    "standard_form",
    "unstaggered",
    "up_leg_states",
    "without_signs",
    "working_form",
]
