"""What this folder offers the package's other folders besides its public names."""

from ._answer import from_spectra, of_spectra
from ._crosscap import is_plain_mirror
from ._luttinger import levels_apply, liquid_passes
from ._nearby import flow_velocity, nearby_theory
from ._ope import coefficients_from, spinless_primaries
from ._ring_data import FEWEST_LEVELS, NOT_ONE_THEORY, evidence_of_levels, evidence_of_liquid, log_z_of
from ._sectors import Leg, diagonalize
from ._verdicts import with_ring_hints, with_verdict

__all__ = [
    "FEWEST_LEVELS",
    "Leg",
    "NOT_ONE_THEORY",
    "coefficients_from",
    "diagonalize",
    "evidence_of_levels",
    "evidence_of_liquid",
    "flow_velocity",
    "from_spectra",
    "is_plain_mirror",
    "levels_apply",
    "liquid_passes",
    "log_z_of",
    "nearby_theory",
    "of_spectra",
    "spinless_primaries",
    "with_ring_hints",
    "with_verdict",
]
