"""Thermodynamics of the infinite lattice, over a range of temperatures."""

from ._thermodynamics import thermodynamics

__all__ = ["thermodynamics"]
