"""A chain's ground state at growing χ, and the others that its symmetries make of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core import Array, Estimate, one_blas_thread, polar
from ..models import Chain
from ..models.internal import fewest_channels, site_symmetries
from ._entropy import CHIS, RESIDUAL, SVD_MIN, levelled_at
from .vumps import HamiltonianRow, Iterate, State, VumpsSettings, first_state, sectors_after, solve_boundary

_ROUGH = 1e-5
"""A residual that is enough to choose a cell, and to tell two states apart."""
_SWEEPS = 100
_CELLS = (1, 2, 3, 4)
_STARTS, _START_CHI, _START_SWEEPS = 2, 4, 20
_SHAKE = 1e-2
_CLEARLY_LOWER = 1e-3
"""Unconverged starts in one phase differ by less."""
_RESOLVED_ENERGY = 1e-11
"""Per tensor, in units of one over the time step. The sums that give an energy are ten times as precise."""
_SETTLED_ENERGY = 1e-7
"""In the same units. The next doubling of χ would change the energy a hundred times less."""
_MOST_STATES = 24


@dataclass(frozen=True, eq=False)
class Image:
    """A symmetry: complex conjugation if it is `conjugate`, then a `matrix` on each site, then a `shift`."""

    matrix: Array
    shift: int = 0
    conjugate: bool = False

    def of(self, state: State) -> State:
        state = state.conjugated() if self.conjugate else state
        matrices = [self.matrix] * len(state.left)
        return state.transformed(matrices, sectors_after(state.sectors, matrices)).moved(self.shift)

    def after(self, first: "Image") -> "Image":
        matrix = self.matrix @ (first.matrix.conj() if self.conjugate else first.matrix)
        return Image(matrix, self.shift + first.shift, self.conjugate != first.conjugate)


def _per_time_step(chain: Chain) -> Array:
    hamiltonian = fewest_channels(chain.hamiltonian).hamiltonian.copy()
    hamiltonian[0, :, 1:] *= chain.time_step
    return hamiltonian


def hamiltonian_row(chain: Chain, cell: int) -> HamiltonianRow:
    return HamiltonianRow(_per_time_step(chain), cell)


class GroundStates:
    """States are solved when they are first asked for, each from the largest of `CHIS` below it.

    They are complex, since an order can break time reversal, and a real state would be the sum of two ordered ones.
    """

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self._hamiltonian = _per_time_step(chain)
        self._solved: dict[int, Iterate] = {}

    @property
    def row(self) -> HamiltonianRow:
        return self._shortest_cell[0]

    @property
    def first_state(self) -> State:
        """A rough one, at the smallest χ."""
        return self._shortest_cell[1].state

    def _start(self, row: HamiltonianRow) -> Iterate:
        """Product states find a metastable phase's rival, but may be exact eigenstates from which nothing grows."""
        size, rng = self._hamiltonian.shape[1], np.random.default_rng(0)
        bases = [polar(rng.normal(size=(size, 2 * size)).view(complex)) for _ in row.tensors]
        grown = first_state(row, bases, VumpsSettings(svd_min=SVD_MIN), _STARTS)
        entangled = State.canonical([_noise((_START_CHI, size, _START_CHI), rng) for _ in row.tensors])
        best, product = _measured(row, Iterate(grown)), solved(row, grown, 1, RESIDUAL, _START_SWEEPS)
        # Among a ferromagnet's many ground states, only a product has plain spin waves.
        best = product if _energy(product) < _energy(best) + _RESOLVED_ENERGY else best
        other = solved(row, entangled, _START_CHI, _ROUGH, _START_SWEEPS)
        return other if _energy(other) < _energy(best) - _CLEARLY_LOWER else best

    @cached_property
    def _shortest_cell(self) -> tuple[HamiltonianRow, Iterate]:
        """That in which one ordered state converges, unless a longer one does better with fewer states."""
        rows, tried = [HamiltonianRow(self._hamiltonian, cell) for cell in _CELLS], []
        starts = list(map(self._start, rows))
        for row, start in zip(rows, starts, strict=True):
            found = solved(row, start.state, CHIS[0], _ROUGH)
            single = found.state.branches == 1
            if single and found.residual <= _ROUGH and _energy(found) < min(map(_energy, starts)) + _ROUGH:
                return row, found
            tried.append((not single, _energy(found), row, found))
        return min(tried, key=lambda each: each[:2])[2:]

    def _grown(self, start: State, chi: int) -> Iterate:
        """Growth looks at two sites, and misses what only longer terms entangle. So noise must confirm its end."""
        found = solved(self.row, start, chi, RESIDUAL)
        while found.state.chi < chi:
            trial = solved(self.row, _shaken(found.state, min(chi, found.state.chi + _START_CHI)), chi, RESIDUAL)
            if not _energy(trial) < _energy(found) - _RESOLVED_ENERGY:
                break
            found = trial
        return found

    def at(self, chi: int) -> Iterate:
        if chi not in self._solved:
            below = max((size for size in CHIS if size < chi), default=0)
            with one_blas_thread():
                start = self.at(below) if below else self._shortest_cell[1]
                needs_no_more = start.state.chi < below and start.residual <= RESIDUAL
                self._solved[chi] = start if needs_no_more else self._grown(start.state, chi)
        return self._solved[chi]

    def has_converged(self, chi: int) -> bool:
        return self.at(chi).residual < _ROUGH

    def _with_error(self, chi: int, measure: Callable[[Iterate], float]) -> Estimate:
        """The error is what the last doubling of χ has changed."""
        fine, coarse = (self.at(size) for size in (chi, max(chi // 2, 1)))
        return Estimate(measure(fine), abs(measure(fine) - measure(coarse)) if chi > 1 else np.inf)

    def energy(self, chi: int) -> Estimate:
        """Per site, in the Hamiltonian's units."""
        value, error = self._with_error(chi, _energy)
        unit = self.chain.time_step * self.chain.sites_per_tensor
        return Estimate(
            self.chain.offset + value / unit, (error + self.at(chi).residual ** 2 + _RESOLVED_ENERGY) / unit
        )

    def expectation(self, operator: Array, chi: int) -> Estimate:
        """Of an operator on the sites of one tensor, in the mean over the cell."""
        value, error = self._with_error(
            chi, lambda found: float(np.mean([np.vdot(x, operator @ x).real for x in found.state.centers]))
        )
        return Estimate(value, error + self.at(chi).residual + RESIDUAL)

    def holds_filling(self, chi: int) -> bool:
        """The chain's potentials give its filling only if a symmetry or a gap does the rest."""
        numbers, sites = self.chain.conserved, self.chain.sites_per_tensor
        found = {name: self.expectation(np.diag(numbers[name]), chi).value / sites for name in self.chain.filling}
        return all(abs(found[name] - value) < _ROUGH for name, value in self.chain.filling.items())

    @property
    def chi_for_energy(self) -> int:
        """The first at which the energy has settled."""
        unit = self.chain.time_step * self.chain.sites_per_tensor
        return next((chi for chi in CHIS[1:] if self.energy(chi).error * unit < _SETTLED_ENERGY), CHIS[-1])

    @cached_property
    def _unitary(self) -> list[Image]:
        return [*map(Image, site_symmetries(self.chain)), Image(np.eye(self._hamiltonian.shape[1]), shift=1)]

    @cached_property
    def levelled_at(self) -> int | None:
        """The χ at which the entropy levels off, if it does."""
        return levelled_at(self.at)

    @cached_property
    def images(self) -> list[Image]:
        """One for each other ground state. A cut through a multiplet breaks a symmetry too, but only by its weight."""
        # Near a critical point, a small χ orders a state that has no order.
        found = self.at(chi := max(self.levelled_at or 0, CHIS[-2]))
        state, cell = found.state, len(self.row)
        cut = min(state.schmidt_values(n)[-1] for n in range(cell)) * (state.chi == chi)
        least = max(float(cut), found.residual, _ROUGH)

        def is_new(other: State) -> bool:
            if any(abs(known.overlap(other)) > 1 - least for _, known in orbit):
                return False
            return abs(_energy(_measured(self.row, Iterate(other))) - _energy(found)) < 100 * _RESOLVED_ENERGY

        unit = np.eye(self._hamiltonian.shape[1])
        orbit = [(Image(unit), state)]
        # Time reversal comes last, so that it names only the states that nothing else reaches.
        for generators in (self._unitary, [Image(unit, conjugate=True)]):
            for image, _ in orbit:
                for generator in generators if len(orbit) < _MOST_STATES else ():
                    new = generator.after(image)
                    if is_new(other := (new := replace(new, shift=new.shift % cell)).of(state)):
                        orbit.append((new, other))
        return [image for image, _ in orbit[1:]]


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return np.asarray(rng.normal(size=(*shape, 2)).view(complex)[..., 0])


def _shaken(state: State, chi: int) -> State:
    """With noise that fills its bonds up to this size."""
    rng, tensors = np.random.default_rng(0), []
    for left in state.left:
        tensors.append(_SHAKE / chi * _noise((chi, left.shape[1], chi), rng))
        tensors[-1][: len(left), :, : left.shape[2]] = left
    return State.canonical(tensors)


def _measured(row: HamiltonianRow, found: Iterate) -> Iterate:
    """With the environments of its own state, which give its energy."""
    state = found.state.consistent()
    return replace(found, state=state, environments=row.centred(state, _RESOLVED_ENERGY / 10, found.environments))


def solved(row: HamiltonianRow, start: State, chi: int, residual: float, sweeps: int = _SWEEPS) -> Iterate:
    return _measured(row, solve_boundary(row, start, VumpsSettings(chi, SVD_MIN, residual, sweeps)))


def _energy(found: Iterate) -> float:
    """Per tensor, in units of one over the time step."""
    assert found.environments is not None
    return -float(np.log(found.environments.value.real)) / len(found.state.left)
