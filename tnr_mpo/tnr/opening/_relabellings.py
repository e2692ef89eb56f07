"""The orders of the bonds' states that are worth trying, to bring a lattice symmetry into the open."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from ...core import Array, Tensors
from ...core.symmetry import Element, equal, permutations_onto

_IMAGES = ((2, 1, 0, 3), (0, 3, 2, 1), (2, 3, 0, 1), (1, 0, 3, 2), (3, 2, 1, 0), (1, 2, 3, 0))
"""The legs of a site tensor after each mirror and turn of the square."""
_MOST_ORDERS = 8
"""Three bonds are relabelled, so the search costs the cube of this."""


def _from_lattice(tensor: Array, group: list[Element], noise: float) -> list[Array]:
    """Relabellings that undo a mirror or a turn, and commute with the internal symmetry."""
    found: list[Array] = []
    for legs in _IMAGES:
        image, swap = tensor.transpose(legs), legs[0] % 2
        if image.shape == tensor.shape and not equal(tensor, image, noise):
            fitting = (
                element
                for element in permutations_onto(tensor, image, noise)
                if all(np.array_equal(g[k][element[k]], element[k][g[k ^ swap]]) for g in group for k in (0, 1))
            )
            found += next(fitting, ())
    return found


def relabellings(tensor: Array, group: list[Element], noise: float, kept: Tensors) -> Iterator[list[Array]]:
    """For each bond, an order of the positions in `kept`. Bond 0 is never relabelled."""
    more = _from_lattice(tensor, group, noise) if max(tensor.shape) > 3 else []
    # A bond that has absorbed a half turn may need a symmetry on top, which keeps the direction of the charges.
    if tensor.min() < 0:
        more += [order for element in group[1:] for order in element]

    def orders(bond: int) -> list[Array]:
        states, size = kept[bond], tensor.shape[1 - bond % 2]
        if len(states) <= 3:
            return [np.array(order) for order in permutations(range(len(states)))]
        # Charges are usually listed from -q to q, or from 0 to n-1.
        whole = [np.arange(size), np.arange(size)[::-1], -np.arange(size) % size, *(x for x in more if len(x) == size)]
        distinct = dict.fromkeys(tuple(np.searchsorted(states, order[np.isin(order, states)])) for order in whole)
        return list(map(np.array, distinct))[:_MOST_ORDERS]

    return map(list, product([np.arange(len(kept[0]))], orders(1), orders(2), orders(3)))
