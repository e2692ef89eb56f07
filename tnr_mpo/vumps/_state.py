"""A uniform MPS in mixed canonical form, as plain arrays ``A[left, physical, right]``."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.special import entr

from ..support import Array, LinearMap, Tensors, leading_eigenpairs, random_vector

_CAT_GAP = 1e-6
_CONSISTENT = 1e-9
"""TeNPy refuses to measure a state whose canonical forms differ by 1e-8."""


def polar(matrix: Array) -> Array:
    """The nearest isometry."""
    u, _, v = scipy.linalg.svd(matrix, full_matrices=False, check_finite=False, lapack_driver="gesvd")
    return np.asarray(u @ v)


def null_space(isometry: Array) -> Array:
    """Orthonormal columns that complete a left-canonical tensor."""
    matrix = isometry.reshape(-1, isometry.shape[2])
    return np.asarray(scipy.linalg.qr(matrix)[0][:, matrix.shape[1] :])


def mirrored(tensors: Tensors) -> list[Array]:
    return [np.ascontiguousarray(tensor.T) for tensor in reversed(tensors)]


def overlap_matrix(bras: Tensors, kets: Tensors) -> LinearMap:
    """One cell of the transfer matrix of two states, acting from the left on ``[bra, ket]``."""

    def apply(matrix: Array) -> Array:
        for bra, ket in zip(bras, kets, strict=True):
            half = (matrix @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
            matrix = bra.reshape(-1, bra.shape[2]).conj().T @ half
        return matrix

    return apply


def dominant(apply: LinearMap, start: Array, tolerance: float, rightmost: bool) -> tuple[complex, Array, bool]:
    """The leading eigenvalue, its unit eigenvector with the type and the phase of `start`, and convergence."""
    found = leading_eigenpairs(apply, start, 1, tolerance, rightmost)
    vector = found.vectors[:, 0].reshape(start.shape)
    anchor = np.vdot(vector, start)
    if abs(anchor) < 1e-3 * np.linalg.norm(start):
        anchor = vector.flat[np.abs(vector).argmax()].conjugate()
    vector = vector * (anchor / abs(anchor))
    vector = vector if np.iscomplexobj(start) else vector.real
    return complex(found.values[0]), vector / np.linalg.norm(vector), found.converged


def left_canonical(tensors: Tensors) -> tuple[list[Array], list[Array]]:
    """Isometries and gauges with ``isometry[n] gauge[n+1] = gauge[n] tensor[n]`` up to one common factor.

    Repeated QR keeps the small Schmidt values that a square root of the Gram matrix would lose.
    """
    gauge = np.eye(len(tensors[0]), dtype=np.result_type(*tensors)) / np.sqrt(len(tensors[0]))
    for _ in range(100):
        isometries, gauges, norms = [], [gauge], []
        for tensor in tensors:
            matrix = (gauges[-1] @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2])
            q, r = np.linalg.qr(matrix)
            signs = np.where(r.diagonal().real < 0, -1.0, 1.0)
            norms.append(np.linalg.norm(r))
            isometries.append((q * signs).reshape(len(gauges[-1]), tensor.shape[1], -1))
            gauges.append(signs[:, None] * r / norms[-1])
        change = float(np.linalg.norm(gauges[-1] - gauge))
        if change < 1e-13:
            break
        better = dominant(overlap_matrix(isometries, tensors), gauges[-1], change / 100, True)[1]
        r = np.linalg.qr(better)[1]
        gauge = np.where(r.diagonal().real < 0, -1.0, 1.0)[:, None] * r
    scales = np.cumprod(np.r_[1.0, norms[:-1]] / np.r_[1.0, np.full(len(norms) - 1, np.exp(np.log(norms).mean()))])
    return isometries, [gauge * scale for gauge, scale in zip(gauges, scales, strict=False)]


@dataclass(frozen=True, eq=False)
class State:
    """``left[n] bonds[n+1] = centers[n] = bonds[n] right[n]``, as far as the state has converged."""

    left: list[Array]
    right: list[Array]
    bonds: list[Array]
    centers: list[Array]

    @classmethod
    def from_centers(cls, centers: Tensors, bonds: Tensors) -> "State":
        phases = [polar(bond).conj().T for bond in bonds]
        left, right = [], []
        for n, center in enumerate(centers):
            left.append(
                (polar(center.reshape(-1, center.shape[2])) @ phases[(n + 1) % len(bonds)]).reshape(center.shape)
            )
            right.append((phases[n] @ polar(center.reshape(len(center), -1))).reshape(center.shape))
        return cls(left, right, list(bonds), list(centers))

    @classmethod
    def canonical(cls, tensors: Tensors) -> "State":
        left = left_canonical(tensors)[0]
        right, gauges = left_canonical(mirrored(left))
        bonds = [gauges[-n].T / np.linalg.norm(gauges[-n]) for n in range(len(left))]
        return cls(left, mirrored(right), bonds, [a @ bonds[(n + 1) % len(left)] for n, a in enumerate(left)])

    @property
    def chi(self) -> int:
        return max(map(len, self.bonds))

    @property
    def split_error(self) -> float:
        """How far the centres are from the products that they should equal."""
        errors = [
            (
                center - self.left[n] @ self.bonds[(n + 1) % len(self.bonds)],
                center - np.tensordot(bond, self.right[n], 1),
            )
            for n, (center, bond) in enumerate(zip(self.centers, self.bonds, strict=True))
        ]
        return float(max(np.linalg.norm(error) for pair in errors for error in pair))

    def consistent(self) -> "State":
        """With the same left isometries, and the nearest bonds and right isometries that match them exactly."""
        if self.split_error < _CONSISTENT:
            return self
        right, gauges = left_canonical(mirrored(self.left))
        count = len(right)
        bonds = [gauges[-n].T / np.linalg.norm(gauges[-n]) for n in range(count)]
        turns = [polar(new.conj().T @ old) for new, old in zip(bonds, self.bonds, strict=True)]
        right = [np.tensordot(turns[n].conj().T, a, 1) @ turns[(n + 1) % count] for n, a in enumerate(mirrored(right))]
        bonds = [bond @ turn for bond, turn in zip(bonds, turns, strict=True)]
        return State(self.left, right, bonds, [a @ bonds[(n + 1) % count] for n, a in enumerate(self.left)])

    def moved(self, shift: int) -> "State":
        """With site `shift` as the first."""
        parts = self.left, self.right, self.bonds, self.centers
        return State(*(part[shift:] + part[:shift] for part in parts)) if shift else self

    def transformed(self, matrices: Tensors) -> "State":
        """With an isometry applied to each physical leg."""
        left, right, centers = (
            [matrix @ tensor for matrix, tensor in zip(matrices, part, strict=True)]
            for part in (self.left, self.right, self.centers)
        )
        return State(left, right, self.bonds, centers)

    def conjugated(self) -> "State":
        return State(*([x.conj() for x in part] for part in (self.left, self.right, self.bonds, self.centers)))

    def mirrored(self) -> "State":
        """The same state, read from right to left."""
        bonds = [self.bonds[-n].T for n in range(len(self.bonds))]
        return State(mirrored(self.right), mirrored(self.left), bonds, mirrored(self.centers))

    def widened(self) -> "State":
        """The same state, with each left bond holding all states of the site before it, also those of no weight.

        A tensor that replaces a centre then acts on one more site.
        """
        before, left = self.moved(-1), []
        for earlier, own in zip(before.left, self.left, strict=True):
            pair = np.einsum("asb,tu->astbu", earlier, np.eye(own.shape[1]))
            left.append(pair.reshape(-1, own.shape[1], len(own) * own.shape[1]))
        bonds = [center.reshape(-1, center.shape[2]) for center in before.centers]
        return State(left, self.right, bonds, [np.tensordot(b, a, 1) for b, a in zip(bonds, self.right, strict=True)])

    def overlap(self, ket: "State", positive: bool = False) -> complex:
        """Per cell. If it is known to be `positive`, that picks it from other eigenvalues of its modulus."""
        shape = len(self.left[0]), len(ket.left[0])
        start = np.random.default_rng(0).random(shape).astype(np.result_type(*self.left, *ket.left))
        return dominant(overlap_matrix(self.left, ket.left), start, 1e-13, positive)[0]

    def entropy(self, bond: int = 0) -> float:
        return float(entr(self.schmidt_values(bond) ** 2).sum())

    def trimmed(self, chi: int, smallest: float) -> "State":
        """Without the Schmidt values beyond the first `chi`, or below `smallest`."""
        parts = [np.linalg.svd(bond) for bond in self.bonds]
        sizes = [max(1, min(chi, int(np.sum(s > smallest * s[0])))) for _, s, _ in parts]
        if sizes == list(map(len, self.bonds)):
            return self
        kept = [(u[:, :k].conj().T, s[:k], v[:k].conj().T) for (u, s, v), k in zip(parts, sizes, strict=True)]
        centers = [np.tensordot(kept[n][0], c, 1) @ kept[(n + 1) % len(kept)][2] for n, c in enumerate(self.centers)]
        return State.from_centers(centers, [np.diag(s).astype(centers[0].dtype) for _, s, _ in kept])

    def schmidt_values(self, bond: int = 0) -> Array:
        return np.linalg.svd(self.bonds[bond], compute_uv=False)

    def _transfer_pairs(self, count: int, within: Array | None = None) -> tuple[Array, Array]:
        """The largest eigenvalues of the state's own transfer matrix over one cell, padded with zeros, and their
        vectors. `within` holds projectors, between which it drops everything."""
        size, cross = len(self.left[0]), overlap_matrix(self.left, self.left)
        start = random_vector(size**2, 0, np.result_type(*self.left, *([] if within is None else [within])))
        apply = cross if within is None else lambda matrix: (within @ cross(matrix) @ within).sum(axis=0)
        found = leading_eigenpairs(apply, start.reshape(size, size), min(count, size**2), 1e-11)
        return np.r_[found.values, np.zeros(count)][:count], found.vectors.T.reshape(-1, size, size)

    @cached_property
    def _projectors(self) -> Array:
        """Onto each branch of a superposition. They span the eigenvectors of modulus one."""
        count = 2
        while (kept := np.abs((pairs := self._transfer_pairs(count))[0]) > 1 - _CAT_GAP).all():
            count *= 2
        if kept.sum() <= 1:
            return np.eye(len(self.left[0]))[None]
        generic = np.tensordot(random_vector(2 * kept.sum()).view(complex), pairs[1][: kept.sum()], 1)
        values, vectors = np.linalg.eigh(generic + generic.conj().T)
        parts = np.split(vectors, np.sort(np.argsort(-np.diff(values))[: kept.sum() - 1]) + 1, axis=1)
        return np.array([part @ part.conj().T for part in parts])

    @property
    def branches(self) -> int:
        """1 for an injective state, and otherwise the number of states in the superposition."""
        return len(self._projectors)

    def correlation_lengths(self, count: int) -> Array:
        """In sites, and within one branch: the overlap of two branches decays too, but no operator sees that."""
        branches = self.branches
        values = self._transfer_pairs(branches * (count + 1), self._projectors if branches > 1 else None)[0]
        moduli = np.abs(values[branches::branches])
        return np.asarray(-len(self.left) / np.log(np.maximum(moduli, 1e-300)) * (moduli > 1e-300))
