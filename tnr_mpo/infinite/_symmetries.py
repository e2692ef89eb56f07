"""The symmetries of a row, and how far a state breaks them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from ..core import Array
from ..core.symmetry import conserved_operators, keeps, short_rings, visible_symmetries
from ..models import Chain
from ..models.internal import hamiltonian_rings, site_symmetries
from .vumps import State

_NOISE = 1e-9
_LARGEST_PAIR = 9
"""States of a tensor. With more, only the density matrices of single tensors are compared."""
_PURIFICATIONS = 3
_SAMPLES, _WORD = 160, 6
"""So many random elements, each a product of so many generators, stand for the whole group."""


@dataclass(frozen=True, eq=False)
class Symmetries:
    """Unitary matrices on one tensor's sites that are `finite` symmetries, and Hermitian ones that are `conserved`.

    Complex conjugation is a symmetry if the row `is_real`.
    """

    finite: tuple[Array, ...]
    conserved: tuple[Array, ...]
    is_real: bool

    @classmethod
    def of_chain(cls, chain: Chain) -> "Symmetries":
        conserved = conserved_operators(hamiltonian_rings(chain.hamiltonian), _NOISE)
        return cls(tuple(site_symmetries(chain)), tuple(conserved), np.isrealobj(chain.hamiltonian))

    @classmethod
    def of_tensor(cls, tensor: Array) -> "Symmetries":
        """The boundary of a real row is real, so conjugation tells nothing there."""
        rings = short_rings(tensor)
        # Some keep only the narrowest ring.
        finite = [x for x in visible_symmetries(rings, _NOISE) if keeps(x, rings[-1], 100 * _NOISE)]
        return cls(tuple(finite), tuple(conserved_operators(rings, _NOISE)), False)

    def in_basis(self, into: Array, out: Array) -> "Symmetries":
        finite, conserved = (tuple(into @ x @ out for x in part) for part in (self.finite, self.conserved))
        return Symmetries(finite, conserved, self.is_real)

    def random_element(self, size: int, rng: np.random.Generator) -> Array:
        element = np.eye(size, dtype=complex)
        for _ in range(_WORD):
            if self.finite and rng.random() < 1 / 2:
                element = self.finite[rng.integers(len(self.finite))] @ element
            if self.conserved:
                generator = np.tensordot(rng.normal(size=len(self.conserved)), self.conserved, 1)
                element = scipy.linalg.expm(2j * generator) @ element
        return element

    @cached_property
    def _samples(self) -> dict[int, list[tuple[Array, bool]]]:
        return {}

    def random_images(self, density: Array, size: int) -> Array:
        """``[element, entry]``, for tensors of so many states. The elements are the same for every state."""
        if size not in self._samples:
            rng = np.random.default_rng(0)
            elements = (self.random_element(size, rng) for _ in range(_SAMPLES))
            self._samples[size] = [(element, self.is_real and rng.random() < 1 / 2) for element in elements]
        images = ((transformed(density, element), conjugates) for element, conjugates in self._samples[size])
        # The transpose is the conjugate of a Hermitian matrix, and it keeps a wave's momentum.
        return np.array([(image.T if conjugates else image).ravel() for image, conjugates in images])


def local_densities(state: State) -> Array:
    """``[place in the cell, bra, ket]``, of two neighbouring tensors, or of one if that is large."""
    found = []
    for center, following in zip(state.centers, state.moved(1 % len(state.left)).right, strict=True):
        if center.shape[1] <= _LARGEST_PAIR:
            center = np.tensordot(center, following, 1).reshape(len(center), -1, following.shape[2])
        amplitudes = center.transpose(1, 0, 2).reshape(center.shape[1], -1)
        found.append(amplitudes @ amplitudes.conj().T)
    return np.array(found)


def transformed(densities: Array, element: Array) -> Array:
    matrix = element if len(element) == densities.shape[-1] else np.kron(element, element)
    return np.asarray(matrix @ densities @ np.linalg.inv(matrix))


def order_parameter(state: State, symmetries: Symmetries, turns: int) -> tuple[float, int]:
    """The size of what the symmetries change in the local density matrices, and its number of components.

    It is the wave with so many `turns` per cell.
    """
    wave = np.fft.fft(local_densities(state), axis=0, norm="forward")[turns]
    directions, field = 2 if 2 * turns % len(state.left) else 1, wave
    # Two multiplets can weigh alike, as under Z5. The images of the strongest direction span one of them alone.
    for _ in range(_PURIFICATIONS):
        images = symmetries.random_images(field, state.left[0].shape[1])
        changes = images if turns else images - images.mean(axis=0)
        gram = changes @ changes.conj().T
        weights, vectors = np.linalg.eigh(gram if directions == 2 else gram.real)
        if not weights[-1] > _NOISE**2:
            return 0.0, directions
        # Sampling spreads a multiplet's weights a little.
        count = int(np.argmax(weights[-2::-1] < weights[:0:-1] / 2)) + 1
        basis = (vectors[:, -count:] / np.sqrt(weights[-count:])).conj().T @ changes
        field = basis[-1].reshape(wave.shape)
    return float(np.sqrt(directions) * np.linalg.norm(basis.conj() @ wave.ravel())), directions * count


def strongest_wave(state: State, symmetries: Symmetries) -> int:
    """The turns per cell of the largest `order_parameter`."""
    return max(range(len(state.left) // 2 + 1), key=lambda turns: order_parameter(state, symmetries, turns)[0])
