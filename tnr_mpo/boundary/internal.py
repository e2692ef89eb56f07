"""What this folder offers the package's other folders besides its public names."""

from ._chain_band import chain_dispersion

__all__ = ["chain_dispersion"]
