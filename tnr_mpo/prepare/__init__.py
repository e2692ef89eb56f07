"""From the user's tensor to the flow's first block."""

from ._detect import corners_of, up_leg_states
from ._opening import Opening, open_flow
from ._preparation import Preparation, prepare
from ._standard_form import standard_form

__all__ = ["Opening", "Preparation", "corners_of", "open_flow", "up_leg_states", "prepare", "standard_form"]
