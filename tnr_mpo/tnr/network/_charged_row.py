"""A periodic row of four tensors that conserve charges, applied block by block.

::

        U1      U2
        |       |
    l - P - m - P - l      P is two neighbours. It raises the charge from D to U by that of l less that of m.
        |       |
        D1      D2
"""

from collections.abc import Sequence

import numpy as np

from ...core import Array, LinearMap
from ...core.symmetry import Bond, charge_keys


def _sorted_by_charge(bond: Bond) -> tuple[Array, dict[int, slice]]:
    """An order of the states, and the place in it of each charge."""
    keys = charge_keys(bond.charges, bond.moduli)
    found, counts = np.unique(keys, return_counts=True)
    ends = np.cumsum(counts)
    return np.argsort(keys, kind="stable"), dict(zip(found.tolist(), map(slice, ends - counts, ends), strict=True))


def charged_row(two: Sequence[Array], horizontal: Bond, up: Bond, down: Bond) -> LinearMap:
    """`row_matrix` of these `two` tensors repeated. `up` and `down` are their pairs of vertical legs."""
    (up_order, up_places), (down_order, down_places) = _sorted_by_charge(up), _sorted_by_charge(down)
    pair = np.einsum("luxd,xvme->lmuvde", *two, optimize=True).reshape(horizontal.size, -1, up.size, down.size)
    sorted_charges, closing = down.charges[down_order], horizontal.paired(horizontal)
    closing_order, closing_places = _sorted_by_charge(closing)

    def blocks(entries: Array, change: Array) -> list[tuple[slice, slice, Array]]:
        """The places of D and of U that this change of the charge joins, with the entries ``[D, (l m), U]``."""
        found = []
        for source in down_places.values():
            if target := up_places.get(int(charge_keys(sorted_charges[source.start] + change, down.moduli))):
                block = entries[:, up_order[target]][:, :, down_order[source]].transpose(2, 0, 1)
                found.append((source, target, np.ascontiguousarray(block)))
        return found

    channels = []
    for place in closing_places.values():
        left, middle = np.divmod(closing_order[place], horizontal.size)
        change = closing.charges[closing_order[place.start]]
        channels.append((len(left), blocks(pair[left, middle], change), blocks(pair[middle, left], -change)))
    back = np.argsort(up_order)

    def apply(vector: Array) -> Array:
        state = vector.reshape(down.size, down.size)[np.ix_(down_order, down_order)]
        image = np.zeros((up.size, up.size), state.dtype)
        for count, firsts, seconds in channels:
            half = np.zeros((down.size, count, up.size), state.dtype)
            for source, target, block in firsts:
                half[:, :, target] = (state[source].T @ block.reshape(len(block), -1)).reshape(down.size, count, -1)
            for source, target, block in seconds:
                image[target] += block.reshape(-1, block.shape[2]).T @ half[source].reshape(-1, up.size)
        return np.asarray(image.T[np.ix_(back, back)].ravel())

    return apply
