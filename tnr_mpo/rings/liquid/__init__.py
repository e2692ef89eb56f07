"""Luttinger liquids on exact rings, at any density and with any number of velocities."""

from ._densities import potentials_for
from ._luttinger import QUICK_PASSES, levels_apply, liquid_passes
from ._vacua import laws_filled, vacua_of

__all__ = ["QUICK_PASSES", "laws_filled", "levels_apply", "liquid_passes", "potentials_for", "vacua_of"]
