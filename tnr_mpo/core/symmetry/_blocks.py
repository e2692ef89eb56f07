"""Arrays that conserve abelian charges, kept dense with exact zeros outside their blocks.

A leg's charges are an array ``[state, law]``, and a modulus of 0 stands for U(1). With no laws there is one block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._matrices import polar
from .._numbers import Array, LinearMap
from ._group import wrapped

_RADIX = 4099
"""No charge of a low state comes near it."""
_DIGITS = 8
"""Singular values that agree to so many are ranked by their charges, and not by rounding."""


def charge_keys(charges: Array, moduli: Sequence[int]) -> Array:
    """One integer for each charge."""
    return np.asarray(wrapped(charges, moduli) @ _RADIX ** np.arange(len(moduli)))


def fused(*legs: Array) -> Array:
    """The charges of several legs as one."""
    return reduce(lambda a, b: (a[:, None] + b).reshape(len(a) * len(b), a.shape[1]), legs)


class Svd(NamedTuple):
    u: Array
    s: Array
    v: Array
    charges: Array

    def first(self, count: int) -> "Svd":
        return Svd(self.u[:, :count], self.s[:count], self.v[:count], self.charges[:count])


class Blocks:
    """Decompositions of a matrix whose entries join rows and columns of equal charge."""

    def __init__(self, rows: Array, columns: Array, moduli: Sequence[int]) -> None:
        self._charges = wrapped(rows, moduli) if moduli else rows
        self._parts = [(np.arange(len(rows)), np.arange(len(columns)))]
        if moduli:
            own, other = charge_keys(rows, moduli), charge_keys(columns, moduli)
            self._parts = [(np.flatnonzero(own == key), np.flatnonzero(other == key)) for key in np.unique(own)]
        self._filled = [(rows[:, None], columns) for rows, columns in self._parts if len(rows) and len(columns)]

    def polar(self, matrix: Array) -> Array:
        found = np.zeros(matrix.shape, matrix.dtype)
        for place in self._filled:
            found[place] = polar(matrix[place])
        return found

    def qr(self, matrix: Array) -> tuple[Array, Array]:
        """With a nonnegative diagonal in R."""
        q, r = np.zeros(matrix.shape, matrix.dtype), np.zeros((matrix.shape[1],) * 2, matrix.dtype)
        for rows, columns in self._filled:
            own, triangle = np.linalg.qr(matrix[rows, columns])
            signs, used = np.where(triangle.diagonal().real < 0, -1.0, 1.0), columns[: len(triangle)]
            q[rows, used], r[used[:, None], columns] = own * signs, signs[:, None] * triangle
        return q, r

    def svd(self, matrix: Array) -> Svd:
        """By falling singular values."""
        count, done = sum(min(len(rows), len(columns)) for rows, columns in self._filled), 0
        u, v = np.zeros((len(matrix), count), matrix.dtype), np.zeros((count, matrix.shape[1]), matrix.dtype)
        s, members = np.zeros(count), np.zeros(count, int)
        for rows, columns in self._filled:
            own = np.arange(done, done := done + min(len(rows), len(columns)))
            u[rows, own], s[own], v[own[:, None], columns] = np.linalg.svd(matrix[rows, columns], full_matrices=False)
            members[own] = rows[0, 0]
        order = np.argsort(-np.log(s + 1e-300).round(_DIGITS), kind="stable")
        return Svd(u[:, order], s[order], v[order], self._charges[members[order]])

    def null_space(self, isometry: Array) -> tuple[Array, Array]:
        """Orthonormal columns that complete it, and their charges."""
        parts, members = [], []
        for rows, columns in self._parts:
            own = scipy.linalg.qr(isometry[rows[:, None], columns])[0] if len(columns) else np.eye(len(rows))
            parts.append(np.zeros((len(isometry), max(len(rows) - len(columns), 0)), isometry.dtype))
            parts[-1][rows] = own[:, len(columns) :]
            members += [rows[0]] * parts[-1].shape[1]
        return np.hstack(parts), self._charges[members]


class Packing:
    """The entries of an array whose legs' charges add up to zero, as a vector. With no laws it stays an array."""

    def __init__(self, moduli: Sequence[int], *legs: Array) -> None:
        self.shape, self.index = tuple(map(len, legs)), None
        if moduli:
            rows, columns = (charge_keys(x, moduli) for x in (-legs[0], fused(*legs[1:])))
            self.index = np.flatnonzero(rows[:, None] == columns)

    @property
    def packed_shape(self) -> tuple[int, ...]:
        return self.shape if self.index is None else self.index.shape

    def pack(self, array: Array) -> Array:
        return array if self.index is None else array.take(self.index)

    def unpack(self, vector: Array) -> Array:
        if self.index is None:
            return vector.reshape(self.shape)
        array = np.zeros(self.shape, vector.dtype)
        array.ravel()[self.index] = vector
        return array

    def around(self, apply: LinearMap, source: "Packing | None" = None) -> LinearMap:
        """A map of arrays as one of packed vectors."""
        return apply if self.index is None else lambda vector: self.pack(apply((source or self).unpack(vector)))


@dataclass(frozen=True, eq=False)
class RowCharges:
    """Those of each tensor's left and up leg. The left and the up leg's add up to the right and the down leg's.

    The `horizontal` ones are counted so that on an environment they equal the bra's less the ket's.
    """

    moduli: tuple[int, ...]
    horizontal: Sequence[Array]
    vertical: Sequence[Array]
