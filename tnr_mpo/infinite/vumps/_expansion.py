"""Add to a state's bonds the states that a two-site update would reach."""

import numpy as np

from ...core import Array
from ...core.symmetry import Blocks
from ._channel import Environments, Row
from ._state import State


def _padded(tensor: Array, shape: tuple[int, ...]) -> Array:
    return np.pad(tensor, [(0, new - old) for new, old in zip(shape, tensor.shape, strict=True)])


def expanded(row: Row, state: State, around: Environments, chi: int, smallest: float) -> State:
    """Those that the present bonds cannot hold are added by falling weight, whatever their charges."""
    count, ket, turned, sectors = len(row), state.moved(row.shift), state.mirrored(), state.sectors
    to_left, to_right, charges = [], [], []
    for n in range(count):
        m, size = (n - 1) % count, len(state.bonds[n])
        (before, rows), (after, columns) = state.null_space(m), turned.null_space(count - 1 - n)
        halves = (
            row.absorb(m, around.left[m], ket.centers[m]),
            row.mirrored.absorb(count - 1 - n, around.after(n), ket.right[n].T),
        )
        first, second = (half.reshape(-1, half.shape[2]) for half in halves)
        whole = first @ second.T
        # The first bond is also the last of the cell before.
        blocks = Blocks(rows - sectors.total * (n == 0), -columns, sectors.moduli)
        new = blocks.svd(before.conj().T @ whole @ after.conj())
        new = new.first(extra := min(int(np.sum(new.s > smallest * np.linalg.norm(whole))), max(chi - size, 0)))
        to_left.append((before @ new.u).reshape(*state.left[m].shape[:2], extra))
        to_right.append((after @ new.v.T).reshape(*state.right[n].T.shape[:2], extra).T)
        charges.append(np.vstack([sectors.left[n], new.charges]))
    sizes = list(map(len, charges))
    shapes = [(sizes[n], tensor.shape[1], sizes[(n + 1) % count]) for n, tensor in enumerate(state.left)]
    return State(
        [_padded(np.concatenate([a, to_left[(n + 1) % count]], 2), shapes[n]) for n, a in enumerate(state.left)],
        [_padded(np.concatenate([a, to_right[n]], 0), shapes[n]) for n, a in enumerate(state.right)],
        [_padded(bond, (size, size)) for bond, size in zip(state.bonds, sizes, strict=True)],
        [_padded(center, shape) for center, shape in zip(state.centers, shapes, strict=True)],
        sectors.with_bonds(charges),
    ).sorted()
