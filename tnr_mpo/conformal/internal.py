"""What this folder offers the package's other folders besides its public names."""

from ._answer import best_data, from_rings, from_spectra
from ._crosscap import is_plain_mirror
from ._ope import coefficients_from, spinless_primaries
from ._spectrum import spin_text

__all__ = [
    "best_data",
    "coefficients_from",
    "from_rings",
    "from_spectra",
    "is_plain_mirror",
    "spin_text",
    "spinless_primaries",
]
