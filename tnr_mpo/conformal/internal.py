"""What this folder offers the package's other folders besides its public names."""

from ._answer import from_rings, from_spectra
from ._spectrum import spin_text

__all__ = ["from_rings", "from_spectra", "spin_text"]
