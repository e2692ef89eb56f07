"""From the user's tensor to the flow's first block."""

from ._detect import corners_of, orders_in
from ._opening import Opening, open_flow
from ._standard_form import standard_form

__all__ = ["Opening", "corners_of", "open_flow", "orders_in", "standard_form"]
