"""The product of a row whose tensors each hold one spin, as those of Ising, Potts and clock models do.

::

             u                u
             |                U
        l -- A -- r   =   l - M - r     with M diagonal from below to above
             |                D
             d                d

The horizontal bonds then only weigh each row of spins, and no product needs to carry them.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ...core import Array, LinearMap

_TRIALS = 4
_NOISE = 1e-12
"""What rounding leaves of the tensor's largest entry, if it has this form."""
_GATE_SIZE = 9
"""Neighbours are joined into gates of up to so many states. Smaller ones wait for memory, and larger waste work."""


class SpinForm(NamedTuple):
    """``up[u, spin]``, ``across[spin, l, r]`` and ``down[spin, d]``."""

    up: Array
    across: Array
    down: Array


def spin_form(tensor: Array) -> SpinForm | None:
    """If it exists, the eigenvectors of one generic sum of the matrices A[l, :, r, :] over another give it."""
    rng, found = np.random.default_rng(0), []
    for first, second in np.einsum("tnlr,lurd->tnud", rng.random((_TRIALS, 2, len(tensor), len(tensor))), tensor):
        if np.linalg.cond(second) * _NOISE < 1:
            up = np.linalg.eig(first @ np.linalg.inv(second))[1]
            up = up if np.iscomplexobj(tensor) else up.real
            down = np.linalg.pinv(up) @ second
            across = np.einsum("su,lurd,ds->slr", np.linalg.pinv(up), tensor, np.linalg.pinv(down))
            miss = np.abs(np.einsum("us,slr,sd->lurd", up, across, down) - tensor).max()
            found.append((miss / np.abs(tensor).max(), SpinForm(up, across, down)))
    miss, form = min(found, key=lambda each: each[0], default=(1.0, None))
    return form if miss < _NOISE else None


def along_diagonal(tensor: Array) -> Array | None:
    """For a model of spins with weights on bonds: the tensor of every second plaquette, with its spins as legs.

    It holds two sites, and its rows run along the diagonal.
    """
    if not (form := spin_form(tensor)):
        return None
    left, values, right = np.linalg.svd(form.across)
    if values[:, 1:].max(initial=0) > _NOISE**0.75 * values.max() or len(values) < 2:
        return None
    across, along = (right[:, 0] * values[:, :1]) @ left[:, :, 0].T, form.down @ form.up
    across, along = (np.where(np.abs(x) > _NOISE * np.abs(x).max(), x, 0) for x in (across, along))
    return np.asarray(np.einsum("ld,lu,ur,dr->lurd", along, across, along, across))


def _groups(size: int, width: int) -> list[int]:
    most = max(int(np.log(_GATE_SIZE) / np.log(max(size, 2)) + 1e-9), 1)
    return [len(group) for group in np.array_split(range(width), -(-width // most))]


def spin_row_cost(size: int, width: int) -> float:
    """Such small gates run at half the rate of a dense product."""
    return 8 * sum(size**count for count in _groups(size, width)) * float(size) ** width


def spin_row(form: SpinForm, width: int) -> LinearMap:
    def on_each_site(matrix: Array) -> LinearMap:
        gates = [reduce(np.kron, [matrix.T] * count) for count in _groups(len(matrix), width)]
        # Each gate moves its sites to the end, so the last one restores the order.
        return lambda vector: reduce(lambda x, gate: x.reshape(len(gate), -1).T @ gate, gates, vector).ravel()

    def products(count: int) -> Array:
        """``[spins, l, r]`` for so many neighbours."""
        return reduce(lambda x, y: (x[:, None] @ y).reshape(-1, *y.shape[1:]), [form.across] * count)

    weights = np.tensordot(products(width // 2), products(width - width // 2), ((1, 2), (2, 1))).ravel()
    below, above = on_each_site(form.down), on_each_site(form.up)
    return lambda vector: above(weights * below(vector))
