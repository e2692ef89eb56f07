"""Cut each corner along its diagonal: by NMF, or by an SVD where entries may be negative."""

from collections.abc import Sequence

import numpy as np

from ...core import SMALLEST_WEIGHT, TINY, Array, Tensors, polar
from ...core.symmetry import Bond
from ..ansatz import Symmetry, tie_entries
from ..factorization import Orbits, on_each_leg
from ..network import Block, Halves, Metric, cut_matrix, mirrored_cut_matrix

_NMF_ITERATIONS = 300
"""The weak states need this many to come out right, and the fit hardly moves them."""
_SUBSPACE_ITERATIONS = 30
"""States that these do not tell apart weigh the same to a tenth."""
_LEFT_SIGNS, _RIGHT_SIGNS = (1, -1, -1), (1, 1, -1)


def _orbits_of_halves(old: Symmetry, bonds: Sequence[Bond]) -> Orbits:
    """The left halves come first."""
    period = old.period
    legs = [[old.bond(n), old.bond(n + 3), bonds[n]] for n in range(period)]
    legs += [[bonds[n], old.bond(n + 2), old.bond(n + 1)] for n in range(period)]
    images = [[(c - n) % period + period * (n < period) for n in range(2 * period)] for c in old.mirrors]
    return tie_entries(legs, [_LEFT_SIGNS] * period + [_RIGHT_SIGNS] * period, images)


def _symmetric(halves: Halves, old: Symmetry, bonds: Sequence[Bond]) -> list[Array]:
    """Each cut has a gauge of its own, so of two mirror images one serves for both."""
    chosen = [pair[k] * (old.first_image(n) == n) for k in (0, 1) for n, pair in enumerate(halves)]
    return _orbits_of_halves(old, bonds).symmetrize(chosen)


def cut_corners(
    block: Block, corners: Tensors, bonds: Sequence[Bond], rng: np.random.Generator, effort: int = 1
) -> Halves:
    """The halves have the block's symmetry, with these `bonds` between them."""
    old, period = block.symmetry, block.symmetry.period
    # The plain norm is used on purpose: the fit hardly moves weak states, so they must start out right.
    corners = [corner / np.linalg.norm(corner) for corner in corners]
    if old.signed:
        halves = _symmetric([_by_svd(corner, old, n, bonds[n], rng) for n, corner in enumerate(corners)], old, bonds)
    else:
        halves = _by_nmf(list(map(cut_matrix, corners)), _orbits_of_halves(old, bonds), rng, effort * _NMF_ITERATIONS)
    return balanced_halves(halves[:period], halves[period:])


def cut_in_metric(block: Block, metric: Metric, bonds: Sequence[Bond], rng: np.random.Generator) -> Halves:
    """The symmetric halves that lose least in the metric. They have negative entries, but mostly positive ones."""
    old, pairs = block.symmetry, []
    for n, corner in enumerate(block.distinct):
        weights = [leg.equivariant(x, leg) for x, leg in zip(metric.leg_weights(n), old.corner_legs(n), strict=True)]
        weighted, inverses = on_each_leg(corner, weights), list(map(np.linalg.inv, weights))
        left, right = _by_svd(weighted / np.linalg.norm(weighted), old, n, bonds[n], rng)
        left, right = (
            on_each_leg(left, [*inverses[:2], one := np.eye(len(right))]),
            on_each_leg(right, [one, *inverses[2:]]),
        )
        skews = np.sum(left**3, axis=(0, 1)) + np.sum(right**3, axis=(1, 2))
        signs = np.where(skews[bonds[n].action].sum(axis=0) < 0, -1.0, 1.0)
        pairs.append((left * signs, right * signs[:, None, None]))
    halves = _symmetric(pairs, old, bonds)
    return list(zip(halves[: old.period], halves[old.period :], strict=True))


def _by_nmf(targets: Tensors, orbits: Orbits, rng: np.random.Generator, iterations: int) -> list[Array]:
    """Multiplicative updates keep the symmetry and its zeros, and no state dies."""
    parameters, period = 0.1 + rng.random(orbits.size), len(targets)
    for _ in range(iterations):
        halves = orbits.expand(parameters)
        lefts = [half.reshape(-1, half.shape[2]) for half in halves[:period]]
        rights = [half.reshape(len(half), -1) for half in halves[period:]]
        trios = list(zip(targets, lefts, rights, strict=True))
        pull = orbits.reduce([m @ h.T for m, _, h in trios] + [w.T @ m for m, w, _ in trios])
        push = orbits.reduce([w @ (h @ h.T) for _, w, h in trios] + [(w.T @ w) @ h for _, w, h in trios])
        # Both factors move at once, so each takes half the step. The floor keeps out denormal numbers.
        parameters = np.maximum(parameters * np.sqrt(pull / np.maximum(push, TINY)), SMALLEST_WEIGHT**0.5)
    return orbits.expand(parameters)


def _by_svd(corner: Array, old: Symmetry, n: int, bond: Bond, rng: np.random.Generator) -> tuple[Array, Array]:
    """Subspace iteration from a symmetric start finds the heaviest states of each kind that the new bond holds."""
    (a, p, q, b), legs = corner.shape, [old.bond(n), old.bond(n + 3), bond]
    if old.is_own_image(n):
        # Two equal halves make a positive matrix.
        values, vectors = np.linalg.eigh(mirrored_cut_matrix(corner))
        corner = ((vectors * np.maximum(values, 0)) @ vectors.T).reshape(a, p, b, q).transpose(0, 1, 3, 2)
    u, s, _ = np.linalg.svd(cut_matrix(corner), full_matrices=False)
    weights, orbits = (u * s) @ u.T + 1e-14 * np.eye(len(u)), tie_entries([legs], [_LEFT_SIGNS], [])
    basis = orbits.expand(rng.normal(size=orbits.size))[0].reshape(a * p, -1)
    for _ in range(_SUBSPACE_ITERATIONS):
        basis = orbits.symmetrize([polar(weights @ basis)])[0].reshape(a * p, -1)
    u, s, v = np.linalg.svd(basis.T @ cut_matrix(corner), full_matrices=False)
    return (basis @ (u * np.sqrt(s)) @ u.T).reshape(a, p, -1), ((u * np.sqrt(s)) @ v).reshape(-1, q, b)


def balanced_halves(lefts: Tensors, rights: Tensors) -> Halves:
    halves = []
    for left, right in zip(lefts, rights, strict=True):
        norms = np.linalg.norm(left, axis=(0, 1)), np.linalg.norm(right, axis=(1, 2))
        scale = np.sqrt(np.divide(*norms, out=np.ones(len(right)), where=norms[0] * norms[1] > 0))
        halves.append((left / scale, right * scale[:, None, None]))
    return halves
