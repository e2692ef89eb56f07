"""What this folder offers the package's other folders besides its public names."""

from ._flow import opening_of
from ._phase import endpoint
from ._plateau import Plateau, low_gaps
from ._step import rg_step

__all__ = ["Plateau", "endpoint", "low_gaps", "opening_of", "rg_step"]
