"""What a change of the horizontal bond does to the weights at the two ends of a row."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import Array


class Change(NamedTuple):
    """``maps[end, row, old, new]`` for the left and right end of two rows. If it `stacks`, those become one first."""

    maps: Array
    stacks: bool = False


Changes = tuple[Change, ...]


def projection(into: Array, out: Array) -> Change:
    """The tensor has become ``into @ tensor @ out``."""
    return Change(np.array([[out] * 2, [into.T] * 2]))


def new_basis(states: Array) -> Change:
    """The columns are the new states."""
    return projection(np.linalg.pinv(states, 0), states)


def stacking(size: int) -> Change:
    return Change(np.array([[np.eye(size**2)] * 2] * 2), True)


def relabelling(order: Array) -> Change:
    """Of every second row. An order that is not its own inverse would take more rows, and loses the edge."""
    size = len(order)
    return Change(np.array([[np.eye(size), np.eye(size)[order]]] * 2) * np.array_equal(order[order], range(size)))


@dataclass(frozen=True, eq=False)
class Ends:
    """``weights[end, row, state]``."""

    weights: Array

    def after(self, changes: Changes) -> "Ends":
        weights = self.weights
        for maps, stacks in changes:
            weights = np.array([[np.kron(*rows)] * 2 for rows in weights]) if stacks else weights
            weights = np.einsum("era,erab->erb", weights, maps)
            weights = weights / (np.abs(weights).max() or 1.0)
        return Ends(weights)
