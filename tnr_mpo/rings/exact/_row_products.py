"""The product of a classical row with a vector: by dense gates, or sparse ones if constraints leave few states."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...core import Array, LinearMap, row_matrix, side_by_side
from ._codes import LARGEST_CODE, closed_strings, count_of_strings
from ._spin_row import SpinForm, spin_form, spin_row, spin_row_cost
from ._two_layers import TwoLayers, two_layers, two_layers_cost, two_layers_row

_SPARSE_COST = 20
"""An entry of a sparse matrix takes as long as so many dense operations, with its share of the set-up."""
_COMPLEX_COST = 3
_GATE_SIZE = 32
"""Neighbours are joined into gates of up to so many rows. Smaller ones wait for memory, and larger waste work."""


class RowProduct(NamedTuple):
    """`states` are the ascending codes of a vector's entries."""

    apply: LinearMap
    states: Array


def neighbours_in(tensor: Array) -> Array:
    """Which two states can stand side by side on the vertical bonds, as seen from both above and below."""
    support = tensor != 0
    below, above, after_below, after_above = (np.asarray(support.any(axis=k)) for k in ((0, 1), (0, 3), (1, 2), (2, 3)))
    return np.asarray((below.T @ after_below) & (above @ after_above))


def _sparse_row(tensor: Array, width: int) -> RowProduct:
    """One sparse matrix for each site, between the states that occur. A state is (closing bond, bond, string)."""
    across, size = tensor.shape[:2]
    strings, place = closed_strings(neighbours_in(tensor), width), size ** (width - 1)
    table = csr_array(tensor.transpose(0, 3, 1, 2).reshape(across * size, -1))
    # A closing bond that the last site cannot give is dropped at once.
    last, first = (np.asarray(tensor.any(axis=legs)) for legs in ((0, 1), (1, 2)))
    closing, columns = np.nonzero(last[:, strings % size] & first[:, strings // place])
    bond, codes = closing, strings[columns]
    layers = [csr_array((np.ones(len(codes)), (np.arange(len(codes)), columns)), (len(codes), len(strings)))]
    for site in range(width):
        rows = bond * size + codes // place
        steps = table[rows].tocoo()
        up, right = np.divmod(steps.col.astype(int), across)
        keys = ((codes[steps.row] % place * size + up) * across + right) * across + closing[steps.row]
        if site < width - 1:
            keys, targets = np.unique(keys, return_inverse=True)
            layers.append(csr_array((steps.data, (targets, steps.row)), (len(keys), len(codes))))
            codes, bond, closing = keys // across**2, keys // across % across, keys % across
    targets = np.searchsorted(strings, keys // across**2) % max(len(strings), 1)
    kept = (right == closing[steps.row]) & (strings[targets] == keys // across**2)
    layers.append(csr_array((steps.data[kept], (targets[kept], steps.row[kept])), (len(strings), len(codes))))

    def apply(vector: Array) -> Array:
        for layer in layers:
            vector = layer @ vector
        return vector

    return RowProduct(apply, strings)


@dataclass(frozen=True, eq=False)
class RowProducts:
    """For each width, the quickest way."""

    tensor: Array

    @cached_property
    def _spins(self) -> SpinForm | None:
        return spin_form(self.tensor)

    @cached_property
    def _layers(self) -> TwoLayers | None:
        """They are of use only if the row between has no more states than the others."""
        return two_layers(self.tensor) if 1 < len(self.tensor) <= self.tensor.shape[1] else None

    def states(self, width: int) -> float:
        return count_of_strings(neighbours_in(self.tensor), width)

    def _dense_cost(self, width: int) -> float:
        across, size = self.tensor.shape[:2]
        if self._spins:
            return spin_row_cost(size, width)
        plain = 2.0 * width * across**3 * float(size) ** (width + 1)
        return two_layers_cost(across, size, width) if self._layers else plain

    def _sparse_cost(self, width: int) -> float:
        (across, size), pairs = self.tensor.shape[:2], np.count_nonzero(self.tensor.any(axis=(1, 2)))
        # Each string meets so many values of the open bond and of the closing one, and each of those so many entries.
        entries = (pairs / size) ** 2 * np.count_nonzero(self.tensor) / pairs
        fits = float(size) ** width * across**2 < LARGEST_CODE
        return self.states(width) * width * entries * _SPARSE_COST if fits else np.inf

    def cost(self, width: int) -> float:
        """In dense operations."""
        factor = _COMPLEX_COST if np.iscomplexobj(self.tensor) else 1
        return factor * min(self._dense_cost(width), self._sparse_cost(width))

    def at(self, width: int) -> RowProduct:
        across, size = self.tensor.shape[:2]
        if not self.states(width):
            return RowProduct(np.zeros_like, np.zeros(0, int))
        if self._sparse_cost(width) < self._dense_cost(width):
            return _sparse_row(self.tensor, width)
        if self._spins:
            return RowProduct(spin_row(self._spins, width), np.arange(size**width))
        if self._layers:
            return RowProduct(two_layers_row(self._layers, width), np.arange(size**width))
        most = max(int(np.log(_GATE_SIZE / across) / np.log(max(size, 2)) + 1e-9), 1)
        groups = np.array_split(np.arange(width), max(-(-width // most), 2))
        gates = [reduce(side_by_side, [self.tensor] * len(each)) for each in groups]
        return RowProduct(row_matrix(gates), np.arange(size**width))
