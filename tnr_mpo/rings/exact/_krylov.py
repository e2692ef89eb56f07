"""The leading eigenvalues of a map, one after the other, for a caller that does the products.

One product with a classical row serves all its sectors at once, which ARPACK's interface cannot use. For a
Hamiltonian, the three-term recursion takes a third of ARPACK's time.
"""

from collections.abc import Generator
from typing import Literal

import numpy as np
import scipy.linalg

from ...core import Array, random_vector

Kind = Literal["hermitian", "rightmost", "largest"]
"""The levels of largest real part, of a map that is Hermitian or not, or those of largest modulus."""

GENERAL_STEPS = 48
_STEPS = {"hermitian": 150, "rightmost": 100, "largest": GENERAL_STEPS}
"""Vectors that are kept before a restart."""
_RESTARTS = 20
_STEPS_PER_CHECK = 4
_DENSE_SIZE = {"hermitian": 200, "rightmost": 100, "largest": 24}
"""Up to here a map is diagonalised whole."""
_TOLERANCE = {"hermitian": 1e-8, "rightmost": 1e-12, "largest": 1e-13}
"""Of the residual, as a share of the map's scale. A Hermitian map's eigenvalue is then good to its square."""


class LevelSearch:
    """`values` grows in the order of its `kind`.

    Each search starts from a new random vector, without the levels that are known, so a degenerate level is found as
    often as it occurs. `residual` is the largest so far, as a share of `scale`.
    """

    def __init__(self, size: int, dtype: type, kind: Kind, scale: float) -> None:
        self.values: list[complex] = []
        self.size, self.scale, self.residual, self.converged = size, scale, 0.0, True
        self._kind, self._hermitian = kind, kind == "hermitian"
        self.vectors: Array = np.zeros((0, size), dtype)

    @property
    def is_small(self) -> bool:
        return self.size <= _DENSE_SIZE[self._kind]

    def take_whole(self, matrix: Array) -> None:
        values = np.linalg.eigvalsh(matrix) if self._hermitian else np.linalg.eigvals(matrix)
        self.values = sorted(values.tolist(), key=self._merit, reverse=True)

    def _merit(self, value: complex) -> float:
        return abs(value) if self._kind == "largest" else value.real

    def next_level(self) -> Generator[Array, Array, None]:
        """Yields vectors, and must be sent their images."""
        if self.is_small:
            columns = []
            for unit in np.eye(self.size, dtype=self.vectors.dtype):
                columns.append((yield unit))
            return self.take_whole(np.array(columns).T)
        vector = random_vector(self.size, len(self.values), self.vectors.dtype)
        for _ in range(_RESTARTS):
            value, found, residual = yield from self._from_start(vector)
            # In a real sector, a complex level and its conjugate span a real plane.
            is_pair = np.isrealobj(vector) and abs(value.imag) > residual * self.scale
            parts = [found] if np.iscomplexobj(vector) else [found.real, found.imag][: 1 + is_pair]
            if residual <= _TOLERANCE[self._kind]:
                break
            vector = parts[0]
        else:
            self.converged = False
        self.residual = max(self.residual, residual)
        for part, level in zip(parts, (value, value.conjugate()), strict=False):
            part = _without(self.vectors, _without(self.vectors, part))
            self.vectors = np.vstack([self.vectors, part / np.linalg.norm(part)])
            self.values.append(level)

    def _from_start(self, vector: Array) -> Generator[Array, Array, tuple[complex, Array, float]]:
        steps = min(_STEPS[self._kind], self.size - len(self.vectors))
        basis, small = np.empty((steps, self.size), vector.dtype), np.zeros((steps + 1, steps), vector.dtype)
        vector = _without(self.vectors, vector)
        norm, tolerance = np.linalg.norm(vector), _TOLERANCE[self._kind]
        for n in range(steps):
            np.divide(vector, norm, out=basis[n])
            vector = yield basis[n]
            recent = slice(max(n - 1, 0) if self._hermitian else 0, n + 1)
            for _ in range(1 if self._hermitian else 2):
                overlaps = (basis[recent] @ vector.conj()).conj()
                vector, small[recent, n] = vector - overlaps @ basis[recent], small[recent, n] + overlaps
                vector = _without(self.vectors, vector)
            norm = small[n + 1, n] = np.linalg.norm(vector)
            if (n + 1) % _STEPS_PER_CHECK == 0 or n + 1 == steps or norm <= tolerance * self.scale:
                value, weights = self._leading(small[: n + 1, : n + 1])
                self.scale = max(self.scale, abs(value))
                if (residual := float(abs(norm * weights[-1]) / self.scale)) <= tolerance:
                    break
        return value, weights @ basis[: n + 1], residual

    def _leading(self, small: Array) -> tuple[complex, Array]:
        if self._hermitian:
            bands, last = (small.diagonal(0).real, small.diagonal(-1).real), len(small) - 1
            values, vectors = scipy.linalg.eigh_tridiagonal(*bands, select="i", select_range=(last, last))
            return complex(values[0]), vectors[:, 0]
        values, vectors = np.linalg.eig(small)
        best = max(range(len(values)), key=lambda n: self._merit(values[n]))
        is_complex = values[best].imag or np.iscomplexobj(small)
        return complex(values[best]), vectors[:, best] if is_complex else vectors[:, best].real


def _without(known: Array, vector: Array) -> Array:
    return np.asarray(vector - (known @ vector.conj()).conj() @ known) if len(known) else vector
