"""What this folder offers the package's other folders besides its public names."""

from ._figures import plot_crossing, plot_scan
from ._page import page, pictures
from ._record import LARGEST_EXCESS, STAGES, boundary_excess
from ._summary import plain

__all__ = ["LARGEST_EXCESS", "STAGES", "boundary_excess", "page", "pictures", "plain", "plot_crossing", "plot_scan"]
