"""The low primaries as matrices on the legs between two rows of a fixed point.

A block with a matrix below it is a sum of scaling operators, and the radial matrix's left eigenvectors tell how much it
holds of each. The least matrix that holds one primary and none of the others differs from that by descendants, which
fall off with the distance.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...core import Array, leading_subspace, one_blas_thread
from ..fixed_point import FixedPoint
from ..network import Block
from ._fields import Fields, low_fields, spectrum_for_fields
from ._radial_matrix import RadialMatrix

_TOLERANCE = 1e-5
_SPARE_LEVELS = 4
_SAME_LEVEL = 0.02
"""The share by which a left and a right eigenvalue of one field may differ."""


@dataclass(frozen=True, eq=False)
class SiteOperators:
    """As ``[field, out, in]``: the real fields, and those of definite charge."""

    real: Array
    charged: Array


@dataclass(frozen=True, eq=False)
class _Probes:
    """A matrix O on the two legs below a block is the field f if ``vdot(weights[n], O) = amounts[n, f]`` for all n."""

    fields: Fields
    weights: Array
    amounts: Array


_PROBES: "WeakKeyDictionary[FixedPoint, _Probes]" = WeakKeyDictionary()


def _below_block(block: Block, matrix: RadialMatrix, left: Array) -> Array:
    """What a left vector makes of a block whose lower legs are cut, as ``[out, out, in, in]`` from left to right."""
    closings, (_, _, lower_right, _) = [pair.closing for pair in matrix.maps[0]], block.corners
    top, right, _, last = (np.einsum("apqb,kqj->kapbj", *pair) for pair in zip(block.corners, closings, strict=True))
    weights = matrix.after_first_step(left).reshape([len(closing) for closing in closings])
    upper = np.einsum("kapbj,lbjcm,klno->noapcm", top, right, weights, optimize=("greedy", 10**9))
    rest = np.einsum("noapcm,odwap,cmqd->nwq", upper, last, lower_right, optimize=("greedy", 10**9))
    return np.asarray(np.einsum("nwq,nij->wqji", rest, closings[2]))


def _probes(fixed: FixedPoint) -> _Probes:
    spectrum = spectrum_for_fields(fixed)
    assert spectrum._operators is not None
    fields, matrix = low_fields(fixed, spectrum), spectrum._operators.matrix
    count = max(fields.positions, default=0) + _SPARE_LEVELS
    space = leading_subspace(matrix.apply_transposed, int(np.prod(matrix.shape)), count, _TOLERANCE)
    values, rotation = np.linalg.eig(space.matrix)
    images = np.array([matrix.apply(x.real) + 1j * matrix.apply(x.imag) for x in fields.vectors])
    own = [np.vdot(x, image) / np.vdot(x, x) for x, image in zip(fields.vectors, images, strict=True)]
    wanted = np.array([values[np.abs(values).argmax()], *own])
    chosen = rotation[:, (np.abs(values[:, None] / wanted - 1) < _SAME_LEVEL).any(axis=1)]
    lefts = (space.basis @ np.linalg.svd(np.hstack([chosen.real, chosen.imag]))[0][:, : chosen.shape[1]]).T
    amounts = lefts @ images.reshape(len(images), lefts.shape[1]).T
    return _Probes(fields, np.array([_below_block(fixed.block, matrix, left) for left in lefts]), amounts)


def site_operators(fixed: FixedPoint, legs: range) -> SiteOperators:
    """On one or both of a block's two vertical `legs`. Two-point functions are r^(-2Δ), with r in such sites."""
    if fixed not in _PROBES:
        with one_blas_thread():
            _PROBES[fixed] = _probes(fixed)
    probes = _PROBES[fixed]
    weights = probes.weights
    if len(legs) == 1:
        weights = np.einsum("naxbx->nab" if legs.start == 0 else "nxaxb->nab", weights)
    size = int(np.sqrt(weights[0].size))
    # The fields make their states with unit amplitude. On a cylinder of L sites that must be (2π/L)^Δ.
    amounts = probes.amounts * (np.pi * len(legs) / 2) ** probes.fields.dimensions
    real = np.linalg.lstsq(weights.reshape(len(weights), -1), amounts, rcond=_TOLERANCE)[0].T.reshape(-1, size, size)
    return SiteOperators(real, np.tensordot(probes.fields.to_charged, real, 1))
