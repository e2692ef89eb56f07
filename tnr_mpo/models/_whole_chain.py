"""A quantum chain on a ring as one sparse matrix on all states, for operators and seams that mix the sectors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.special import ive

from ..core import Array, LinearMap, leading_eigenpairs, random_vector
from ._sparse_terms import first_terms

_LANCZOS_STEPS = 24
"""Enough to resolve the lowest level that a state holds."""
_FAINT = 0.03
"""A smaller amplitude is noise that the iteration has grown, or comes from another momentum of the continuum."""
_NOTHING = 1e-7
"""A share of the energy's scale below which a norm is the eigensolver's noise."""


@dataclass(frozen=True, eq=False)
class WholeChainRing:
    """`twist` is a symmetry that acts on each site as it passes the ring's seam."""

    hamiltonian: Array
    width: int
    twist: Array | None = None

    @cached_property
    def shifted(self) -> Array:
        size = self.hamiltonian.shape[1]
        return np.arange(size**self.width).reshape(-1, size).T.ravel()

    def wave(self, turns: int) -> sparse.csr_array:
        """The sum of the terms, weighted by a cosine with so many periods round the ring."""
        term, total = sparse.csr_array(first_terms(self.hamiltonian, self.width)), 0
        for site in range(self.width):
            total = total + np.cos(2 * np.pi * turns * site / self.width) * term
            term = term[self.shifted][:, self.shifted]
            if self.twist is not None:
                seam = sparse.kron(self.twist, sparse.identity(len(self.shifted) // len(self.twist)), "csr")
                term = seam @ term @ seam.conj().T
        return total

    @cached_property
    def matrix(self) -> sparse.csr_array:
        return self.wave(0)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """Of the spectrum, by Gershgorin's circles."""
        centres = self.matrix.diagonal().real
        radii = abs(self.matrix).sum(axis=1) - np.abs(centres)
        return float((centres - radii).min()), float((centres + radii).max())

    @cached_property
    def ground(self) -> tuple[float, Array]:
        start = random_vector(len(self.shifted), 0, self.matrix.dtype)
        found = leading_eigenpairs(lambda x: -(self.matrix @ x), start, 1, 1e-12, True)
        vector = found.vectors[:, 0] if np.iscomplexobj(start) else found.vectors[:, 0].real
        return -float(found.values[0].real), vector / np.linalg.norm(vector)

    def row(self, time_step: float) -> LinearMap:
        """exp(-time_step H), as a Chebyshev series from the ground state's energy up."""
        low, high = self.ground[0], self.bounds[1] + _NOTHING / time_step
        half = (high - low) / 2
        scaled = sparse.csr_array((sparse.identity(len(self.shifted)) * (low + half) - self.matrix) * (2 / half))
        factors = 2 * ive(np.arange(int(time_step * half) + 40), time_step * half)
        factors = factors[factors > 1e-14] * np.exp(-time_step * low)

        def apply(vector: Array) -> Array:
            before, now, total = vector, scaled @ vector / 2, factors[0] / 2 * vector
            for factor in factors[1:]:
                before, now, total = now, scaled @ now - before, total + factor * now
            return np.asarray(total)

        return apply

    def velocity(self) -> float:
        """From the stress tensor, the lowest level that a wave of the energy creates. NaN if that creates nothing."""
        (energy, ground), scale = self.ground, np.abs(self.bounds).max() / self.width
        basis, vector = [ground], self.wave(2) @ ground
        for _ in range(_LANCZOS_STEPS):
            for _ in range(2):
                vector = vector - (np.conj(basis) @ vector) @ np.array(basis)
            if np.linalg.norm(vector) < _NOTHING * scale:
                break
            basis.append(vector / np.linalg.norm(vector))
            vector = self.matrix @ basis[-1]
        if len(basis) == 1:
            return np.nan
        values, vectors = scipy.linalg.eigh(np.conj(basis[1:]) @ (self.matrix @ np.array(basis[1:]).T))
        return float(values[np.argmax(np.abs(vectors[0]) > _FAINT)] - energy) * self.width / (4 * np.pi)
