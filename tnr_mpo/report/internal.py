"""What this folder offers the package's other folders besides its public names."""

from ._figures import checked_format, plot_crossing, plot_scan
from ._page import FIGURES, figures, page
from ._record import LARGEST_EXCESS, STAGES, boundary_excess
from ._summary import plain
from ._thermodynamics import QUANTITIES

__all__ = [
    "FIGURES",
    "LARGEST_EXCESS",
    "QUANTITIES",
    "STAGES",
    "boundary_excess",
    "checked_format",
    "page",
    "figures",
    "plain",
    "plot_crossing",
    "plot_scan",
]
