"""What this folder offers the package's other folders besides its public names."""

from ._answer import NOT_ONE_THEORY, SOURCES, from_rings, from_spectra
from ._crosscap import is_plain_mirror
from ._finite_size import FEWEST_LEVELS, log_z_of, velocity_of
from ._ope import coefficients_from, spinless_primaries
from ._spectrum import spin_text

__all__ = [
    "FEWEST_LEVELS",
    "NOT_ONE_THEORY",
    "SOURCES",
    "coefficients_from",
    "from_rings",
    "from_spectra",
    "is_plain_mirror",
    "log_z_of",
    "spin_text",
    "spinless_primaries",
    "velocity_of",
]
