"""Contractions that skip the zeros of a conserved charge.

TeNPy's arrays and symmray are no quicker than dense products at χ=128, since they sort out the blocks in every call.
Here that is done once. Each contraction is then one gather and one matrix product for each charge.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...core import Array, LinearMap
from ...core.symmetry import Packing, charge_keys, fused


class _Stage(NamedTuple):
    """`gather` lines up the varying tensor's blocks. Each block has the places of the fixed tensor's entries, and
    the ranges of its input and its output."""

    gather: Array
    blocks: list[tuple[Array, slice, slice]]
    size: int


class BlockProducts:
    """A varying tensor, contracted with fixed ones in turn, as `subscripts` says: ``"varying,fixed,fixed->result"``.

    `legs` has each letter's charges, with the sign that makes those of the varying tensor add up to zero at any stage.
    """

    def __init__(self, subscripts: str, legs: Mapping[str, Array], moduli: Sequence[int]) -> None:
        self._legs, self._moduli, self._stages = legs, moduli, []
        varying, *fixed, result = subscripts.replace("->", ",").split(",")
        entries = self._neutral(varying)
        for letters in fixed:
            stage, varying, entries = self._stage(varying, entries, letters)
            self._stages.append(stage)
        self._last = self._lookup(varying, entries)[self._offsets(result, varying)[self._neutral(result)]]

    def _neutral(self, letters: str) -> Array:
        return np.asarray(Packing(self._moduli, *map(self._legs.__getitem__, letters)).index)

    def _offsets(self, letters: str, tensor: str) -> Array:
        """Of each joint state of these legs, in the flattened tensor."""
        shape = [len(self._legs[x]) for x in tensor]
        steps = [np.arange(shape[n]) * int(np.prod(shape[n + 1 :])) for n in map(tensor.index, letters)]
        return np.asarray(reduce(np.add.outer, steps).ravel())

    def _lookup(self, tensor: str, entries: Array) -> Array:
        """The position of each entry among those that are held. The others lead to a zero behind them."""
        places = np.full(np.prod([len(self._legs[x]) for x in tensor]), len(entries))
        places[entries] = np.arange(len(entries))
        return places

    def _stage(self, varying: str, entries: Array, fixed: str) -> tuple[_Stage, str, Array]:
        shared, kept = ("".join(x for x in varying if (x in fixed) == wanted) for wanted in (True, False))
        new = "".join(x for x in fixed if x not in varying)
        keys = [
            charge_keys(sign * fused(*map(self._legs.__getitem__, letters)), self._moduli)
            for letters, sign in ((shared, 1), (kept, -1), (new, 1))
        ]
        in_varying, in_fixed = (
            [self._offsets(x, varying) for x in (shared, kept)],
            [self._offsets(x, fixed) for x in (new, shared)],
        )
        inputs, outputs, blocks, start, end = [np.zeros(0, int)], [np.zeros(0, int)], [], 0, 0
        for key in reduce(np.intersect1d, keys):
            inner, columns, rows = (np.flatnonzero(each == key) for each in keys)
            inputs.append(np.add.outer(in_varying[0][inner], in_varying[1][columns]).ravel())
            outputs.append(np.add.outer(rows * len(keys[1]), columns).ravel())
            ranges = slice(start, start := start + len(inputs[-1])), slice(end, end := end + len(outputs[-1]))
            blocks.append((np.add.outer(in_fixed[0][rows], in_fixed[1][inner]), *ranges))
        stage = _Stage(self._lookup(varying, entries)[np.concatenate(inputs)], blocks, end)
        return stage, new + kept, np.concatenate(outputs)

    def with_fixed(self, *tensors: Array) -> LinearMap:
        """The map between packed vectors."""
        dtype = np.result_type(*tensors)
        matrices = [
            [entries.take(places) for places, _, _ in stage.blocks]
            for stage, entries in zip(self._stages, (x.astype(dtype).ravel() for x in tensors), strict=True)
        ]

        def apply(vector: Array) -> Array:
            held = np.zeros(vector.size + 1, np.result_type(dtype, vector))
            held[:-1] = vector
            # Real and imaginary parts side by side cost half of a complex product.
            split = held.dtype != dtype
            for stage, own in zip(self._stages, matrices, strict=True):
                lined, held = held.take(stage.gather, mode="wrap"), np.empty(stage.size + 1, held.dtype)
                held[-1] = 0
                for matrix, (_, source, target) in zip(own, stage.blocks, strict=True):
                    x, y = (
                        (lined[source].view(dtype), held[target].view(dtype))
                        if split
                        else (lined[source], held[target])
                    )
                    np.dot(matrix, x.reshape(matrix.shape[1], -1), y.reshape(len(matrix), -1))
            return held.take(self._last, mode="wrap")

        return apply
