"""Stack the rows of a strongly anisotropic tensor until it is square in physical units.

A large horizontal bond is cut, and turned to a nonnegative basis that the symmetries permute. What the cut did to
log Z is measured and put back. With no such basis, or with copies or a conservation law, the stack stays exact.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core import (
    EXACT_FIT,
    TINY,
    Array,
    bond_projectors,
    dominant,
    leading_eigenpairs,
    matrix_power,
    overlap_matrix,
    row_matrix,
    turned,
)
from ..core.symmetry import equal, multiplication_table, permutation_symmetries, permutations_onto
from ..tnr.opening import in_basis, nonnegative_bases
from ._ends import Changes, new_basis, projection, stacking

_WIDTH = 4
"""The narrowest ring that tells the shape, and that a period of two divides."""
_SQUARE = 2**-0.5
"""Doubling the height brings an aspect ratio below this closer to one."""
_WORKING_SIZE = 16
"""States on the way. Their weights fall to rounding within this many."""
_LARGEST_BOND = 10
"""The flow's first steps must hold this bond."""
_DISCARDED = 1e-10
"""The cut moves a level by about the root of this share, which is less than a good fit does."""
_LARGEST_LOG = 600.0
"""The stacked weights must fit a float."""


@dataclass(frozen=True, eq=False)
class Stack:
    """`rows` rows as ``exp(log_scale) * tensor``, and each symmetry's matrix on the horizontal bond.

    The mirror from top to bottom, if there is one, is the last of them. `across` and `along` are the changes that the
    horizontal and the vertical bond have been through.
    """

    tensor: Array
    log_scale: float
    rows: int
    symmetries: list[Array]
    mirrored: bool
    across: Changes = ()
    along: Changes = ()

    def doubled(self) -> "Stack":
        size = len(self.tensor)
        both = np.einsum("lurx,mxsd->lmursd", self.tensor, self.tensor).reshape(
            size**2, -1, size**2, self.tensor.shape[3]
        )
        matrices = [np.kron(matrix, matrix) for matrix in self.symmetries]
        if self.mirrored:
            matrices[-1] = matrices[-1][np.arange(size**2).reshape(size, size).T.ravel()]
        peak = np.abs(both).max()
        scale, across = 2 * self.log_scale + np.log(peak), (*self.across, stacking(size))
        return Stack(both / peak, scale, 2 * self.rows, matrices, self.mirrored, across)

    def projected(self, into: Array, out: Array) -> "Stack":
        tensor = np.einsum("al,lurd,rb->aubd", into, self.tensor, out, optimize=True)
        symmetries, across = [into @ x @ out for x in self.symmetries], (*self.across, projection(into, out))
        return replace(self, tensor=tensor, symmetries=symmetries, across=across)


def _start(tensor: Array) -> Array:
    return np.random.default_rng(0).random(tensor.shape[1] ** _WIDTH)


def _two_levels(tensor: Array, copies: int) -> Array:
    values = leading_eigenpairs(row_matrix([tensor] * _WIDTH), _start(tensor), copies + 1, 1e-10).values
    return np.log(np.r_[np.abs(values), np.zeros(copies)][[0, copies]] + TINY)


def is_flat(tensor: Array, copies: int) -> bool:
    """Whether the tensor is much wider than high in physical units: the ratio of its two gaps is the square of that."""
    upward, sideways = (-np.diff(_two_levels(each, copies))[0] for each in (tensor, turned(tensor)))
    return bool(EXACT_FIT**0.5 < upward < _SQUARE**2 * sideways < -np.log(EXACT_FIT))


def _largest_level(tensor: Array) -> tuple[float, Array]:
    found = leading_eigenpairs(row_matrix([tensor] * _WIDTH), _start(tensor), 1, 1e-10)
    return float(abs(found.values[0])), found.vectors[:, 0].real


def ring_bias(exact: Array, cut: Array, hermitian: bool = False) -> float:
    """By how much a cut of the horizontal bond has lowered log Z per tensor.

    If the rows are `hermitian`, the cut one's state serves the other too, up to the square of their difference.
    """
    value, state = _largest_level(cut)
    full = state @ row_matrix([exact] * _WIDTH)(state) / (state @ state) if hermitian else _largest_level(exact)[0]
    return float(np.log(full / value)) / _WIDTH


def _compressed(stack: Stack, discarded: float, limit: int) -> Stack:
    """To the heaviest states of the bond, as the half-infinite row sees them from the left and from the right."""
    size = len(stack.tensor)
    chain = stack.tensor.transpose(0, 1, 3, 2).reshape(size, -1, size)
    grams = (dominant(overlap_matrix([x], [x]), np.eye(size), 1e-14, True)[1] for x in (chain, chain.T))
    left, right = (matrix_power(gram + gram.T, 0.5) for gram in grams)
    weights = np.linalg.svd(left @ right, compute_uv=False)
    kept = min(int(np.sum(np.cumsum(weights[::-1] ** 2) > discarded * (weights @ weights))), limit)
    return stack.projected(*bond_projectors(left, right, kept))


def _symmetrized(found: Array, original: Array) -> Array:
    """Square roots of the Gram matrices have cost half the digits of each symmetry. Averages restore them."""
    noise = _DISCARDED**0.5 * found.max()
    found = np.mean([found[np.ix_(*g, *g)] for g in permutation_symmetries(found, noise)], axis=0)
    for legs in ((2, 1, 0, 3), (0, 3, 2, 1)):
        mirrors = permutations_onto(found, found.transpose(legs), noise)
        if equal(original, original.transpose(legs)):
            images = [found[np.ix_(*g, *g)].transpose(legs) for g in mirrors]
            found = np.mean([*images, *[found] * max(len(images), 1)], axis=0)
    return found


def squeezed(tensor: Array, log_scale: float, copies: int, compress: bool) -> Stack:
    """Several rows as one. They are stacked exactly while the bond is small.

    If `compress` is set they go on in a compressed basis, provided that a nonnegative tensor stays so.
    """
    group = permutation_symmetries(tensor)
    mirrored = equal(tensor, tensor.transpose(0, 3, 2, 1))
    matrices = [np.eye(len(tensor))[across].T for across, _ in group] + [np.eye(len(tensor))] * mirrored
    exact = stack = Stack(tensor, log_scale, 1, matrices, mirrored)
    while (
        2 * abs(stack.log_scale) < _LARGEST_LOG and len(stack.tensor) <= _WORKING_SIZE and is_flat(stack.tensor, copies)
    ):
        if stack is exact and len(stack.tensor) ** 2 <= _LARGEST_BOND:
            exact = stack = stack.doubled()
        elif compress:
            stack = _compressed(stack.doubled(), EXACT_FIT / 100, _WORKING_SIZE)
        else:
            break
    if stack is not exact:
        table = multiplication_table(np.array([np.r_[across, along + len(across)] for across, along in group]))
        least = len(_compressed(stack, _DISCARDED, _LARGEST_BOND).tensor)
        for size in range(least, _LARGEST_BOND + 1):
            cut = _compressed(stack, 0.0, size)
            if tensor.min() < 0:
                found = cut
            elif bases := nonnegative_bases(cut.tensor, [cut.symmetries], table, _DISCARDED**0.5):
                turned_cut = _symmetrized(np.maximum(in_basis(cut.tensor, *bases), 0), tensor)
                across, along = (*cut.across, new_basis(bases[0])), (new_basis(bases[1]),)
                found = replace(cut, tensor=turned_cut, across=across, along=along)
            else:
                continue
            return replace(found, log_scale=stack.log_scale + ring_bias(stack.tensor, found.tensor))
    return exact
