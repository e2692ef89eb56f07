"""Fit a nonnegative ring to a block.

Many rings fit one block about equally well, and most of them make a next block that is hard to fit. So the
cost looks one step ahead: it includes the weight that the next corners would lose when cut at the same
bond dimension. Without that term the error of later steps is up to a thousand times larger.
"""

from dataclasses import dataclass

import numpy as np

from .._types import Array, Tensors
from ..factorization._optimizer import LocalModel, minimize_nonnegative
from ..factorization._ring import gram_matrices, imbalance, matrix_power, overlap
from ..factorization._sweep import fit_by_sweeps
from ._block import Block, Ring, join_sides, pull_back
from ._curvature import Curvature
from ._metric import Metric, cut_matrix
from ._settings import FlowSettings

_TARGET_SHARE = 1e-3


@dataclass(frozen=True)
class RingFit:
    """`error` is one minus the squared overlap of the normalised ring and block, in the block's metric."""

    ring: Ring
    error: float
    converged: bool
    iterations: int
    cost: float


class Target:
    """A block in its metric, rewritten as a ring by cutting each corner with an SVD.

    Overlaps then cost (KD)³ for a cut of rank K. What the cut drops is far below the error of the fit,
    nearly orthogonal to every ring, and is counted in `discarded`.
    """

    def __init__(self, block: Block, metric: Metric, bond_dim: int) -> None:
        self.block, self.metric = block, metric
        corners = metric.dress_corners(block.distinct)
        lefts, rights, self.discarded = [], [], 0.0
        for corner, gram in zip(corners, gram_matrices(corners, corners), strict=True):
            a, p, q, b = corner.shape
            gram = gram.reshape(a, b, a, b)
            on_rows = np.kron(matrix_power(np.einsum("abcb->ac", gram), 0.5, 1e-12), np.eye(p))
            on_columns = np.kron(np.eye(q), matrix_power(np.einsum("abad->bd", gram), 0.5, 1e-12))
            matrix = cut_matrix(corner)
            u, s, v = np.linalg.svd(on_rows @ matrix @ on_columns, full_matrices=False)
            tail = np.r_[np.cumsum(s[::-1] ** 2)[::-1], np.zeros(bond_dim + 1)] / (s @ s)
            negligible = max(_TARGET_SHARE * tail[bond_dim], min(1e-13, 0.1 * tail[bond_dim]), 1e-24)
            rank = min(int(np.sum(tail > negligible)), 5 * bond_dim, 2 * bond_dim + 16)
            self.discarded += 4 / len(corners) * float(tail[rank])
            root = np.sqrt(s[:rank])
            lefts.append((matrix @ on_columns @ v[:rank].T / root).reshape(a, p, rank))
            rights.append((u[:, :rank].T @ on_rows @ matrix / root[:, None]).reshape(rank, q, b))
        self.sides = [np.tensordot(x, lefts[(n + 1) % len(lefts)], 1) for n, x in enumerate(rights)]
        kept = [np.tensordot(left, right, 1) for left, right in zip(lefts, rights, strict=True)]
        self.norm_squared = overlap(kept, kept)[0]

    def infidelity(self, dressed: Tensors) -> tuple[float, list[Array]]:
        cross, cross_gradients = overlap(dressed, self.sides)
        norm, norm_gradients = overlap(dressed, dressed)
        fidelity = cross**2 / (norm * self.norm_squared)
        pairs = zip(cross_gradients, norm_gradients, strict=True)
        return 1 - fidelity, [2 * fidelity * (own / norm - other / cross) for other, own in pairs]

    def best_scale(self, dressed: Tensors) -> float:
        return float(abs(overlap(dressed, self.sides)[0] / overlap(dressed, dressed)[0]) ** 0.25)


def cut_loss(corner: Array, weights: tuple[Array, Array], rank: int, mirrored: bool) -> tuple[float, Array]:
    """The share of a weighted corner that a cut of this rank loses, with the gradient.

    A mirror along the cut makes the two halves equal, so negative eigenvalues are lost as well.
    """
    matrix = weights[0] @ cut_matrix(corner) @ weights[1]
    if mirrored:
        a, p, q, b = corner.shape
        values, vectors = np.linalg.eigh(matrix.reshape(-1, q, b).transpose(0, 2, 1).reshape(a * p, -1))
        kept = vectors[:, -rank:][:, values[-rank:] > 0]
    else:
        kept = np.linalg.eigh(matrix @ matrix.T)[1][:, -rank:]
    lost = matrix - kept @ (kept.T @ matrix)
    norm = float(np.vdot(matrix, matrix))
    share = float(np.vdot(lost, lost)) / norm
    return share, (weights[0] @ (2 / norm * (lost - share * matrix)) @ weights[1]).reshape(corner.shape)


def balance_weight(cost: float) -> float:
    """Nonnegative tensors cannot always be balanced, so a fixed weight would put a floor under the error."""
    return min(1e-2, 300 * max(cost, 0.0))


class RingProblem:
    """The cost of a ring as a function of its free entries. `earlier` is what the penalty pulls towards."""

    def __init__(self, target: Target, start: Ring, settings: FlowSettings, earlier: Ring | None) -> None:
        self.symmetry, self.settings, self.ahead = start.symmetry, settings, settings.look_ahead
        self.orbits = start.symmetry.side_orbits(target.block.symmetry)
        self.target, self.metric = target, target.metric
        self.earlier = None if earlier is None else self.point_of(earlier)

    def point_of(self, ring: Ring) -> Array:
        return self.orbits.reduce([side / np.linalg.norm(side) for side in ring.distinct])

    def model_at(self, point: Array) -> LocalModel:
        sides = self.orbits.expand(point)
        weights, next_metric = [], None
        if self.ahead:
            next_metric = Metric.of(join_sides(sides), self.settings.metric_exponent)
            weights = [next_metric.cut_weights(n) for n in range(len(sides))]
        balance = 0.0 if self.symmetry.ansatz == "mirror" else balance_weight(self.cost(point, weights, 0.0)[0])
        curvature = Curvature(sides, self.metric, next_metric, self.ahead / 4)
        return LocalModel(
            lambda x: self.cost(x, weights, balance),
            lambda shift: lambda g: self.orbits.reduce(curvature.solve(self.orbits.expand(g), shift)),
            curvature.largest,
        )

    def cost(self, point: Array, weights: list[tuple[Array, Array]], balance: float) -> tuple[float, Array]:
        sides = self.orbits.expand(point)
        dressed = self.metric.dress_sides(sides)
        value, gradients = self.target.infidelity(dressed)
        if balance:
            drift, pulls = imbalance(dressed)
            value += balance * drift
            gradients = [g + balance * pull for g, pull in zip(gradients, pulls, strict=True)]
        gradients = self.metric.dress_sides(gradients)
        if weights:
            share = self.ahead / len(sides)
            losses = [
                cut_loss(corner, weights[n], self.settings.bond_dim, self.symmetry.is_own_image(n))
                for n, corner in enumerate(join_sides(sides))
            ]
            value += share * sum(loss for loss, _ in losses)
            pulls = pull_back(sides, [gradient for _, gradient in losses])
            gradients = [g + share * pull for g, pull in zip(gradients, pulls, strict=True)]
        gradient = self.orbits.reduce(gradients)
        if self.earlier is not None:
            distance, weight = point - self.earlier, self.settings.penalty * 4 / len(sides)
            return value + weight * float(distance @ distance), gradient + 2 * weight * distance
        return value, gradient


def fit_ring(target: Target, start: Ring, settings: FlowSettings, earlier: Ring | None = None) -> RingFit:
    """Improve `start` with the solver that the settings name, and scale it to the block."""
    problem, limits = RingProblem(target, start, settings, earlier), (settings.max_iterations, settings.tolerance)
    point, cost, converged, iterations = problem.point_of(start), None, True, 0
    sides = problem.orbits.expand(point)
    if settings.solver == "lbfgs":
        minimum = minimize_nonnegative(problem.model_at, point, *limits)
        sides = problem.orbits.expand(minimum.point)
        cost, converged, iterations = minimum.value, minimum.converged, minimum.iterations
    elif settings.solver == "sweep":
        roots = [target.metric.side_legs(n) for n in range(4)]
        sides, _, converged, iterations = fit_by_sweeps(target.sides, sides, roots, *limits)
    dressed = target.metric.dress_sides(sides)
    error = max(target.infidelity(dressed)[0], 0.0) + target.discarded
    ring = Ring.repeating(sides, start.symmetry).scaled(target.best_scale(dressed))
    return RingFit(ring, error, converged, iterations, error if cost is None else cost)
