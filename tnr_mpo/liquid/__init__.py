"""Luttinger liquids on exact rings, at any density and with any number of velocities."""

from ._densities import potentials_for
from ._laws import Laws
from ._liquid import WORKS, Liquid, liquids
from ._vacua import Vacua

__all__ = ["Laws", "Liquid", "Vacua", "WORKS", "liquids", "potentials_for"]
