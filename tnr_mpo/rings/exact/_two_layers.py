r"""The product of a row whose tensors hold spins on their legs, as those of a spin model along its diagonal do.

::

          u            u
          |           / \
      l - A - r  =   l   r      A[l, u, r, d] = above[l, u, r] below[l, d, r]
          |           \ /
          d            d

The horizontal bonds are then a row of spins between the two others, and each half of the product costs L d^(L+2).
"""

from typing import NamedTuple

import numpy as np

from ...core import Array, LinearMap

_NOISE = 1e-12
_GATE_SIZE, _LAST_GATE_SIZE = 9, 24
"""Neighbours are joined into gates. The last is larger, since the others multiply that many columns at a time."""


class TwoLayers(NamedTuple):
    above: Array
    below: Array


def two_layers(tensor: Array) -> TwoLayers | None:
    """They exist if each matrix A[l, :, r, :] has rank one."""
    u, s, v = np.linalg.svd(tensor.transpose(0, 2, 1, 3))
    if s[..., 1:].max(initial=0) > _NOISE * s.max():
        return None
    return TwoLayers((u[..., 0] * s[..., :1]).transpose(0, 2, 1), v[..., 0, :].transpose(0, 2, 1))


def _groups(size: int, width: int) -> list[int]:
    most, last = (np.log(limit) / np.log(max(size, 2)) for limit in (_GATE_SIZE, _LAST_GATE_SIZE))
    most, last = max(int(most + 1e-9), 1), min(int(np.ceil(last)), width)
    count, rest = divmod(width - last, most)
    return [*filter(None, [rest]), *[most] * count, last]


def two_layers_cost(across: int, size: int, width: int) -> float:
    """Such small gates run at half the rate of a dense product."""
    largest = max(across, size)
    return 8.0 * across * sum(largest**count for count in _groups(largest, width)) * float(largest) ** width


def _gates(layer: Array, groups: list[int], first: int) -> list[tuple[Array, int]]:
    """For one value of the `first` horizontal bond: each gate as ``[bond before it, its bonds, its legs]``, and the
    number of states of the legs to its right."""
    across, size = layer.shape[:2]
    gates, rest = list[tuple[Array, int]](), size ** sum(groups)
    for count in groups:
        gate = layer.transpose(0, 2, 1)
        for _ in range(count - 1):
            gate = np.einsum("amnd,ner->amnrde", gate.reshape(across, -1, across, gate.shape[2]), layer)
            gate = gate.reshape(across, -1, gate.shape[4] * size)
        if (rest := rest // size**count) == 1 and len(gates) == len(groups) - 1:
            gate = gate[:, first::across]
        gates.append((gate if gates else gate[first, None], rest))
    return gates


def _through(gate: Array, rest: int, state: Array) -> Array:
    if rest > 1:
        return np.asarray(gate @ state.reshape(-1, len(gate), gate.shape[2], rest))
    rows = state.reshape(-1, len(gate), gate.shape[2]).transpose(1, 0, 2)
    return np.asarray((rows @ gate.transpose(0, 2, 1)).transpose(1, 0, 2))


def two_layers_row(layers: TwoLayers, width: int) -> LinearMap:
    groups = _groups(max(layers.above.shape), width)
    halves = []
    for first in range(len(layers.above)):
        back = [(gate.transpose(0, 2, 1).copy(), rest) for gate, rest in reversed(_gates(layers.above, groups, first))]
        halves.append([(gate.copy(), rest) for gate, rest in _gates(layers.below, groups, first)] + back)

    def apply(vector: Array) -> Array:
        image = np.zeros(vector.size, np.result_type(vector, layers.above))
        for gates in halves:
            state = vector
            for gate, rest in gates:
                state = _through(gate, rest, state)
            image += state.ravel()
        return image

    return apply
