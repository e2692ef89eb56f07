"""What this folder offers the package's other folders besides its public names."""

from ._answer import NOT_ONE_THEORY, SOURCES, from_rings, from_spectra
from ._crosscap import is_plain_mirror
from ._finite_size import FEWEST_LEVELS, bulk_of, log_z_of, velocity_of
from ._luttinger import LiquidData, joined, levels_apply, liquid_passes
from ._ope import coefficients_from, spinless_primaries
from ._sectors import Leg, diagonalize
from ._spectrum import spin_text

__all__ = [
    "Leg",
    "LiquidData",
    "diagonalize",
    "bulk_of",
    "joined",
    "levels_apply",
    "liquid_passes",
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
