"""What this folder offers the package's other folders besides its public names."""

from ._corner_row import block_dispersion, corner_boundary

__all__ = ["block_dispersion", "corner_boundary"]
