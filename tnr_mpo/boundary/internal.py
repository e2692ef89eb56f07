"""What this folder offers the package's other folders besides its public names."""

from ._chain_band import chain_dispersion
from ._plane import Cell, Plane, cell_frame, first_plane

__all__ = ["Cell", "Plane", "cell_frame", "chain_dispersion", "first_plane"]
