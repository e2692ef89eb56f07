"""Luttinger liquids on exact rings, at any density and with any number of velocities."""

from ._chains import laws_filled, vacua_of
from ._densities import potentials_for
from ._laws import ConservedNumbers
from ._liquid import WORKS, Liquid, liquids

__all__ = ["ConservedNumbers", "Liquid", "WORKS", "laws_filled", "liquids", "potentials_for", "vacua_of"]
