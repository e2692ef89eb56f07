"""What a method has measured at each size, before any extrapolation."""

from dataclasses import dataclass

from ._numbers import Array
from ._sealed import Sealed


@dataclass(frozen=True, eq=False)
class ByWidth(Sealed):
    """What each exact ring gives, with the limit's bulk term and unit of energy.

    Attributes
    ----------
    widths
        In tensors.
    central_charges, dimensions
        As ``[width]`` and ``[width, level]``. A ring that is too narrow to hold a level has NaN.
    power
        That of 1/L with which the slowest correction was measured to fall. It is near 0 for a logarithm.
    """

    widths: Array
    central_charges: Array
    dimensions: Array
    power: float


@dataclass(frozen=True, eq=False)
class ByChi(Sealed):
    """States of the infinite row. Their entropy grows as c/6 times the log of their correlation length.

    Attributes
    ----------
    chis, correlation_lengths, entropies
        One for each state.
    """

    chis: Array
    correlation_lengths: Array
    entropies: Array
