"""A chain's Hamiltonian as a row, for the same VUMPS and plane waves that serve a transfer matrix.

Terms start in the first channel of ``W[left, up, right, down]`` and end in the last. Those two channels carry the
identity, so only they need a geometric sum. The others follow from the first within the range of the terms.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ...core import Array, LinearMap, Tensors, overlap_matrix
from ...core.symmetry import Packing, RowCharges
from ._channel import Environments, Row, apply_to_bond
from ._sectors import Sectors
from ._state import State
from ._tangent import PlaneWaves, TangentSpace, Wake

_LONGEST_RANGE = 10_000
"""Cells, for a coupling that decays exponentially."""


def _through_channels(cross: LinearMap, source: Array, first: Array, last: LinearMap, tolerance: float) -> Array:
    """Solve ``x = source + cross(x)``, given its `first` channel and the geometric sum that gives the `last`."""
    found = np.zeros(source.shape, complex)
    found[:, 0], found[:, 1:-1] = first, source[:, 1:-1]
    for _ in range(_LONGEST_RANGE):
        image = source + cross(found)
        change, found[:, 1:-1] = np.linalg.norm(image[:, 1:-1] - found[:, 1:-1]), image[:, 1:-1]
        if change <= tolerance * np.linalg.norm(found):
            break
    found[:, -1] = last(image[:, -1])
    return found


class HamiltonianRow(Row):
    """The operator -H on a cell of so many tensors, so that the ground state has the largest eigenvalue.

    The first and the last operator of each term must have no trace. Then every symmetry of H keeps the terms that lie
    on one side of a bond, which fixes the energy of a single domain wall.
    """

    def __init__(self, hamiltonian: Array, cell: int) -> None:
        self._hamiltonian, negative = hamiltonian, hamiltonian.copy()
        negative[0, :, 1:] *= -1
        super().__init__([negative] * cell, True)

    def for_state(self, charges: RowCharges, state: State) -> Iterator[Row]:
        yield HamiltonianRow(self._hamiltonian, len(state.left))

    @cached_property
    def _backwards(self) -> Row:
        """Mirrored, with its channels reversed so that terms start in the first again."""
        return Row([w[::-1, :, ::-1] for w in self.mirrored.tensors], True)

    @staticmethod
    def _half_chain(row: Row, state: State, tolerance: float, guess: Array | None) -> tuple[float, list[Array], bool]:
        """The mean per tensor, the left environments less their own mean, and whether the sum converged."""
        size, plain = len(state.left[0]), overlap_matrix(state.left, state.left)
        densities = [bond.conj() @ bond.T for bond in state.bonds]
        unit, density, status = np.eye(size).ravel(), densities[0].ravel(), []

        def regular(x: Array) -> Array:
            # The identity's share of the source is the mean, and comes out as the expectation value of x.
            return np.asarray(x - plain(x.reshape(size, size)).ravel() + unit * (density @ x))

        def last(source: Array) -> Array:
            start = guess[:, -1].ravel() if guess is not None and len(guess) == size else 0 * unit
            start = start + unit * (density @ (source.ravel() - start))
            operator = LinearOperator((size**2,) * 2, regular, dtype=complex)
            solution, failed = gmres(operator, source.ravel(), start, rtol=0, atol=tolerance, restart=60, maxiter=4)
            status.append(not failed)
            return np.asarray(solution.reshape(size, size))

        cross = partial(row.cross, bras=state.left, kets=state.left)
        empty = np.zeros((size, len(row.tensors[0]), size))
        found = [_through_channels(cross, empty, np.eye(size), last, tolerance)]
        mean = float((density @ found[0][:, -1].ravel()).real) / len(row)
        for n in range(len(row) - 1):
            found.append(row.step(n, found[-1], state.left[n], state.left[n]))
            found[-1][:, -1] -= mean * np.eye(len(found[-1]))
        offset = np.mean([np.sum(rho * x[:, -1]) for rho, x in zip(densities, found, strict=True)])
        for x in found:
            x[:, -1] -= offset * np.eye(len(x))
        return mean, found, all(status)

    def centred(self, state: State, tolerance: float, guess: Environments | None = None) -> Environments:
        """Those of the terms less their expectation values. The `value` is exp(-energy per cell)."""
        mean, left, left_done = self._half_chain(self, state, tolerance, guess.left[0] if guess else None)
        before = guess.right[0][:, ::-1] if guess else None
        _, right, right_done = self._half_chain(self._backwards, state.mirrored(), tolerance, before)
        right = [np.ascontiguousarray(right[-n][:, ::-1]) for n in range(len(self))]
        return Environments(left, right, complex(np.exp(mean * len(self))), left_done and right_done)

    def around(self, state: State, tolerance: float, guess: Environments | None = None) -> Environments:
        """With a constant added that makes the effective operators positive, as a transfer matrix's are."""
        found = self.centred(state, tolerance, guess)
        lift = np.linalg.norm(self.tensors[0]) + np.abs(found.left[0][:, -1]).sum(axis=0).max()
        for x in found.left:
            x[:, -1] += lift * np.eye(len(x))
        return found


class _PlainWake(Wake):
    """For a row whose sum over cells is that of the identity."""

    def _transfer(self, bra: Sectors, ket: Sectors) -> tuple[LinearMap, Packing]:
        packing = Packing(bra.moduli, -bra.bond(0), ket.right_bond(0))
        return packing.around(overlap_matrix(self.bras, self.kets)), packing

    def _over_cells(self, phase: complex, source: Array) -> Array:
        return self.sum(phase, source[:, 0])[:, None]


class _HamiltonianWake(_PlainWake):
    """`backwards` says that terms start in the last channel, as in a mirrored row."""

    backwards = False

    def _over_cells(self, phase: complex, source: Array) -> Array:
        order = np.s_[:, :: -1 if self.backwards else 1]
        summed: Callable[[Array], Array] = partial(self.sum, phase)
        # On the left nothing reaches the first channel, since B is orthogonal to AL.
        first = summed(source[:, -1]) if self.backwards else 0 * source[:, 0]
        found = _through_channels(
            lambda x: phase * self._cross(x[order])[order], source[order], first, summed, self.tolerance
        )
        return np.ascontiguousarray(found[order])


class HamiltonianWaves(PlaneWaves):
    """E₀ - H on plane waves between two ground states, which are the same object except for a domain wall."""

    def __init__(self, row: HamiltonianRow, left: State, right: State, tolerance: float) -> None:
        around = row.centred(left, tolerance)
        far: Tensors = (around if right is left else row.centred(right, tolerance)).right
        bond, count = left.bonds[0], len(row)
        tensor = row.tensors[0].copy()
        tensor[0, :, -1] -= np.log(around.value.real) / count * np.eye(tensor.shape[1])
        forwards, turned = Row([tensor] * count, False), (right.mirrored(), left.mirrored())
        modes = [(x, x.conj()) if right is left else None for x in (bond, bond.T)]
        wakes = (
            _HamiltonianWake(forwards, around.left, left, right, modes[0], tolerance),
            _HamiltonianWake(forwards.mirrored, [far[-n] for n in range(count)], *turned, modes[1], tolerance),
        )
        wakes[1].backwards = True
        super().__init__(TangentSpace(left, right), wakes, left.left, 1.0, 0)
        self._across = np.vdot(bond, apply_to_bond(around.left[0], bond, around.right[0])).real

    def apply(self, vector: Array, momentum: float) -> Array:
        # The environments still count the terms that cross one bond of the ground state.
        return np.asarray(super().apply(vector, momentum) - self._across * vector)


def operator_wave(left: State, right: State, operator: Array, momentum: float, tolerance: float) -> Array:
    """The part of Σ exp(ikn) operator[n] |left⟩ among the plane waves. `right` is that state, with a charge raised."""
    size, count = len(operator), len(left.left)
    row, wakes = Row([np.eye(size)[None, :, None]] * count, False), []
    for bra, ket in ((left, right), (right.mirrored(), left.mirrored())):
        mode = (bra.bonds[0], bra.bonds[0].conj()) if right is left else None
        wakes.append(_PlainWake(row, [np.eye(len(x))[:, None] for x in bra.left], bra, ket, mode, tolerance))
    waves = PlaneWaves(TangentSpace(left, right), (wakes[0], wakes[1]), left.left, 1.0, 0)
    return waves.of_impurities([operator[None, :, None]] * count, left.centers, momentum)
