"""What this folder offers the package's other folders besides its public names."""

from ._chain_band import chain_dispersion
from ._corner_row import block_dispersion, corner_boundary

__all__ = ["block_dispersion", "chain_dispersion", "corner_boundary"]
