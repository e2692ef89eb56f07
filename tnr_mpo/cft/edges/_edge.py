"""An edge on the first block of the flow."""

from dataclasses import dataclass

import numpy as np

from ...core import Array, UnsuitableError
from ._state import Cell, Sides

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Edge:
    """`shifted` is the right side for a strip of odd width, if that is the same edge.

    A chain's `terms` are the matrices on the first and on the last tensors of an open chain. If its end is a sum
    of equal `parts`, the `sides` are those of one.
    """

    label: str
    sides: Sides
    shifted: Cell | None = None
    terms: tuple[Array, Array] | None = None
    parts: float = 1


def real_weights(weights: Array) -> Array:
    """Up to a factor, which only adds to the edge's free energy."""
    if not np.abs(weights).max() > ROUNDING:
        raise UnsuitableError("this edge has no weight on the states that the lattice's bulk uses")
    weights = weights / weights.flat[np.abs(weights).argmax()]
    if np.abs(weights.imag).max() > ROUNDING**0.5:
        raise UnsuitableError("this edge is complex in the basis that makes the bulk real")
    return np.asarray(np.where(np.abs(weights) > ROUNDING, weights.real, 0.0))
