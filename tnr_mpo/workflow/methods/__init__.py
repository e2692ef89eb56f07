"""The methods of a run, behind one interface. None imports another, or the job."""

from ._attempts import CUT_SHORT
from ._complex_row import ComplexRow
from ._dmrg import Dmrg
from ._infinite_row import ChainRow, LatticeRow
from ._operators import operators_of, with_names
from ._renormalization import Renormalization
from ._ring_levels import DiagonalLevels, RingLevels
from ._sound_modes import SoundModes

__all__ = [
    "CUT_SHORT",
    "ChainRow",
    "ComplexRow",
    "DiagonalLevels",
    "Dmrg",
    "LatticeRow",
    "Renormalization",
    "RingLevels",
    "SoundModes",
    "operators_of",
    "with_names",
]
