"""A uniform MPS in mixed canonical form, as plain arrays ``A[left, physical, right]``."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import entr

from ...core import Array, Tensors, dominant, leading_eigenpairs, overlap_matrix, random_vector
from ...core.symmetry import Packing, charge_keys, fused, wrapped
from ._sectors import Sectors

_CAT_GAP = 1e-6
_CONSISTENT = 1e-9
"""TeNPy refuses to measure a state whose canonical forms differ by 1e-8."""


def mirrored(tensors: Tensors) -> list[Array]:
    return [np.ascontiguousarray(tensor.T) for tensor in reversed(tensors)]


def left_canonical(tensors: Tensors, sectors: Sectors | None = None) -> tuple[list[Array], list[Array]]:
    """Isometries and gauges with ``isometry[n] gauge[n+1] = gauge[n] tensor[n]`` up to one common factor.

    Repeated QR keeps the small Schmidt values that a square root of the Gram matrix would lose.
    """
    sectors = sectors or Sectors.plain(tensors)
    packing = sectors.bond_packings[0]
    gauge = np.eye(len(tensors[0]), dtype=np.result_type(*tensors)) / np.sqrt(len(tensors[0]))
    for _ in range(100):
        isometries, gauges, norms = [], [gauge], []
        for tensor, blocks in zip(tensors, sectors.isometries, strict=True):
            q, r = blocks.qr((gauges[-1] @ tensor.reshape(len(tensor), -1)).reshape(-1, tensor.shape[2]))
            norms.append(np.linalg.norm(r))
            isometries.append(q.reshape(tensor.shape))
            gauges.append(r / norms[-1])
        change = float(np.linalg.norm(gauges[-1] - gauge))
        if change < 1e-13:
            break
        apply = packing.around(overlap_matrix(isometries, tensors))
        gauge = sectors.bonds[0].qr(packing.unpack(dominant(apply, packing.pack(gauges[-1]), change / 100, True)[1]))[1]
    scales = np.cumprod(np.r_[1.0, norms[:-1]] / np.r_[1.0, np.full(len(norms) - 1, np.exp(np.log(norms).mean()))])
    return isometries, [gauge * scale for gauge, scale in zip(gauges, scales, strict=False)]


@dataclass(frozen=True, eq=False)
class State:
    """``left[n] bonds[n+1] = centers[n] = bonds[n] right[n]``, as far as the state has converged."""

    left: list[Array]
    right: list[Array]
    bonds: list[Array]
    centers: list[Array]
    sectors: Sectors

    @classmethod
    def from_centers(cls, centers: Tensors, bonds: Tensors, sectors: Sectors) -> "State":
        phases = [blocks.polar(bond).conj().T for blocks, bond in zip(sectors.bonds, bonds, strict=True)]
        left, right = [], []
        for n, center in enumerate(centers):
            forwards = sectors.isometries[n].polar(center.reshape(-1, center.shape[2]))
            backwards = sectors.mirrored.isometries[-1 - n].polar(center.T.reshape(-1, len(center)))
            left.append((forwards @ phases[(n + 1) % len(bonds)]).reshape(center.shape))
            right.append(np.ascontiguousarray((backwards @ phases[n].T).reshape(center.T.shape).T))
        return cls(left, right, list(bonds), list(centers), sectors)

    @classmethod
    def canonical(cls, tensors: Tensors, sectors: Sectors | None = None) -> "State":
        sectors = sectors or Sectors.plain(tensors)
        left = left_canonical(tensors, sectors)[0]
        right, gauges = left_canonical(mirrored(left), sectors.mirrored)
        bonds = [gauges[-n].T / np.linalg.norm(gauges[-n]) for n in range(len(left))]
        return cls(left, mirrored(right), bonds, [a @ bonds[(n + 1) % len(left)] for n, a in enumerate(left)], sectors)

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
        right, gauges = left_canonical(mirrored(self.left), self.sectors.mirrored)
        count = len(right)
        bonds = [gauges[-n].T / np.linalg.norm(gauges[-n]) for n in range(count)]
        turns = [self.sectors.bonds[n].polar(bonds[n].conj().T @ old) for n, old in enumerate(self.bonds)]
        right = [np.tensordot(turns[n].conj().T, a, 1) @ turns[(n + 1) % count] for n, a in enumerate(mirrored(right))]
        bonds = [bond @ turn for bond, turn in zip(bonds, turns, strict=True)]
        centers = [a @ bonds[(n + 1) % count] for n, a in enumerate(self.left)]
        return State(self.left, right, bonds, centers, self.sectors)

    def moved(self, shift: int) -> "State":
        """With site `shift` as the first."""
        left, right, bonds, centers = (x[shift:] + x[:shift] for x in (self.left, self.right, self.bonds, self.centers))
        return State(left, right, bonds, centers, self.sectors.moved(shift)) if shift else self

    def transformed(self, matrices: Tensors, sectors: Sectors | None = None) -> "State":
        """With an isometry applied to each physical leg. It has no charges unless its `sectors` are given."""
        left, right, centers = (
            [matrix @ tensor for matrix, tensor in zip(matrices, part, strict=True)]
            for part in (self.left, self.right, self.centers)
        )
        plain = replace(Sectors.plain(left), right=Sectors.plain(right).left)
        return State(left, right, self.bonds, centers, sectors or plain)

    def raised(self, charge: Array) -> "State":
        """The same state, to the right of an excitation with this charge."""
        return replace(self, sectors=self.sectors.raised(charge)) if np.any(charge) else self

    def conjugated(self) -> "State":
        left, right, bonds, centers = ([x.conj() for x in y] for y in (self.left, self.right, self.bonds, self.centers))
        return State(left, right, bonds, centers, self.sectors)

    def mirrored(self) -> "State":
        """The same state, read from right to left."""
        bonds = [self.bonds[-n].T for n in range(len(self.bonds))]
        return State(mirrored(self.right), mirrored(self.left), bonds, mirrored(self.centers), self.sectors.mirrored)

    def sorted(self) -> "State":
        """With the states of each bond in the order of their charges."""
        orders = [np.argsort(charge_keys(x, self.sectors.moduli), kind="stable") for x in self.sectors.left]
        left, right, centers = (
            [np.ascontiguousarray(x[orders[n]][:, :, orders[(n + 1) % len(part)]]) for n, x in enumerate(part)]
            for part in (self.left, self.right, self.centers)
        )
        bonds = [bond[np.ix_(order, order)] for bond, order in zip(self.bonds, orders, strict=True)]
        charges = [x[order] for x, order in zip(self.sectors.left, orders, strict=True)]
        return State(left, right, bonds, centers, self.sectors.with_bonds(charges))

    def widened(self) -> "State":
        """The same state, with each left bond holding all states of the site before it, also those of no weight.

        A tensor that replaces a centre then acts on one more site.
        """
        before, left = self.moved(-1), []
        for earlier, own in zip(before.left, self.left, strict=True):
            pair = np.einsum("asb,tu->astbu", earlier, np.eye(own.shape[1]))
            left.append(pair.reshape(-1, own.shape[1], len(own) * own.shape[1]))
        bonds = [center.reshape(-1, center.shape[2]) for center in before.centers]
        centers = [np.tensordot(b, a, 1) for b, a in zip(bonds, self.right, strict=True)]
        return State(left, self.right, bonds, centers, self.sectors.widened())

    def overlap(self, ket: "State", positive: bool = False) -> complex:
        """Per cell. If it is known to be `positive`, that picks it from other eigenvalues of its modulus."""
        shape = len(self.left[0]), len(ket.left[0])
        start = np.random.default_rng(0).random(shape).astype(np.result_type(*self.left, *ket.left))
        return dominant(overlap_matrix(self.left, ket.left), start, 1e-13, positive)[0]

    def with_sign_of(self, other: "State") -> "State":
        if self.overlap(other).real >= 0:
            return self
        left, right, centers = ([-x[0], *x[1:]] for x in (self.left, self.right, self.centers))
        return State(left, right, self.bonds, centers, self.sectors)

    def null_space(self, n: int) -> tuple[Array, Array]:
        """Orthonormal columns that complete a left isometry, and their charges."""
        return self.sectors.isometries[n].null_space(self.left[n].reshape(-1, self.left[n].shape[2]))

    def entropy(self, bond: int = 0) -> float:
        return float(entr(self.schmidt_values(bond) ** 2).sum())

    def trimmed(self, chi: int, smallest: float) -> "State":
        """Without the Schmidt values beyond the first `chi`, or below `smallest`, whatever their charges."""
        parts = [blocks.svd(bond) for blocks, bond in zip(self.sectors.bonds, self.bonds, strict=True)]
        kept = [x.first(max(1, min(chi, int(np.sum(x.s > smallest * x.s[0]))))) for x in parts]
        if [len(x.s) for x in kept] == list(map(len, self.bonds)):
            return self
        centers = [
            np.tensordot(kept[n].u.conj().T, center, 1) @ kept[(n + 1) % len(kept)].v.conj().T
            for n, center in enumerate(self.centers)
        ]
        bonds, sectors = [np.diag(x.s).astype(centers[0].dtype) for x in kept], [x.charges for x in kept]
        return State.from_centers(centers, bonds, self.sectors.with_bonds(sectors)).sorted()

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

    def transfer_charges(self) -> list[Array]:
        """Those that an eigenvector of the state's transfer matrix can have, the smallest first."""
        if not (moduli := self.sectors.moduli):
            return [self.sectors.total]
        bond = np.unique(self.sectors.bond(0), axis=0)
        return sorted(np.unique(wrapped(fused(bond, -bond), moduli), axis=0)[::-1], key=lambda q: np.abs(q).sum())

    def transfer_moduli(self, count: int, charge: Array) -> Array:
        """Per site, of the largest eigenvalues of the state's transfer matrix that carry this charge."""
        bond = self.sectors.bond(0)
        packing = Packing(self.sectors.moduli, bond, charge - bond)
        start = packing.pack(random_vector(len(bond) ** 2, 0, np.result_type(*self.left)).reshape(packing.shape))
        apply, wanted = packing.around(overlap_matrix(self.left, self.left)), min(count, start.size)
        values = leading_eigenpairs(apply, start, wanted, 1e-11).values if wanted else np.zeros(0)
        return np.asarray(np.r_[np.abs(values), np.zeros(count)][:count] ** (1 / len(self.left)))

    def sector_lengths(self, count: int, charge: Array) -> Array:
        """The `correlation_lengths` of operators with this charge, for a state of one branch."""
        if not self.sectors.moduli:
            return self.correlation_lengths(count)
        neutral = int(charge_keys(charge, self.sectors.moduli) == 0)
        moduli = self.transfer_moduli(count + neutral, charge)[neutral:]
        return np.asarray(-1 / np.log(moduli.clip(1e-300, 1 - 1e-16)) * (moduli > 1e-300))
