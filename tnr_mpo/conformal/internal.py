"""What this folder offers the package's other folders besides its public names."""

from ._answer import from_spectra, of_spectra
from ._crosscap import is_plain_mirror
from ._luttinger import LiquidData, joined, levels_apply, liquid_passes
from ._ope import coefficients_from, spinless_primaries
from ._ring_data import FEWEST_LEVELS, NOT_ONE_THEORY, bulk_of, from_rings, log_z_of, verdict_of_rings
from ._sectors import Leg, diagonalize

__all__ = [
    "FEWEST_LEVELS",
    "Leg",
    "LiquidData",
    "NOT_ONE_THEORY",
    "bulk_of",
    "coefficients_from",
    "diagonalize",
    "from_rings",
    "from_spectra",
    "is_plain_mirror",
    "joined",
    "levels_apply",
    "liquid_passes",
    "log_z_of",
    "of_spectra",
    "spinless_primaries",
    "verdict_of_rings",
]
