"""A solved boundary, and what can be measured between it and the opposite one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core import Array, brief, require_integer
from ..infinite.vumps import (
    Environments,
    Frame,
    Iterate,
    Row,
    State,
    VumpsSettings,
    environments,
    join,
    outgrown_by_rings,
)
from .export import BoundaryMPS, kept_laws, names_of, to_uniform_mps

_TOLERANCE = 1e-13


def is_isometry(matrix: Array) -> bool:
    gram = matrix.conj().T @ matrix
    return bool(np.allclose(gram / gram[0, 0], np.eye(len(gram)), rtol=0, atol=1e-11))


def in_basis(state: State, matrices: Sequence[Array], frame: Frame) -> State:
    """The state with a matrix to the user's basis on each site, in an exact canonical form as TeNPy demands."""
    sectors = frame.in_users_basis(state.sectors)
    if all(map(is_isometry, matrices)):
        return state.consistent().transformed([matrix / np.linalg.norm(matrix[:, 0]) for matrix in matrices], sectors)
    return State.canonical([matrix @ tensor for matrix, tensor in zip(matrices, state.left, strict=True)], sectors)


def _plain(value: Any) -> Any:
    value = np.asarray(value)
    real = np.abs(value.imag).max(initial=0) <= 1e-9 * max(np.abs(value).max(initial=0), 1e-3)
    return (value.real if real else value)[()]


@dataclass(frozen=True, eq=False, repr=False)
class Boundary:
    """The leading eigenvector of an infinite row, from `boundary_vumps`.

    A row that is not Hermitian has a second, top boundary, and results are then taken between the two.
    Entropies and spectra belong to the bottom one, in the balanced gauge of the vertical bonds. `notes` say
    which of the MPO's charges it does not carry, and why.

    Attributes
    ----------
    settings
        The `VumpsSettings` with which it was solved.
    """

    settings: VumpsSettings
    _frame: Frame
    _bottom: Iterate
    _top: Iterate
    notes: tuple[str, ...] = ()

    @cached_property
    def _users_bottom(self) -> State:
        return in_basis(self._bottom.state, [out for _, out in self._frame.vertical], self._frame)

    def _as_mps(self, state: State) -> BoundaryMPS:
        return to_uniform_mps(state, self._frame.origin.sites, self._frame.origin.cell_width)

    @property
    def psi(self) -> BoundaryMPS:
        """The right eigenvector, as a TeNPy `UniformMPS` on the MPO's own sites. Each use gives a new copy."""
        return self._as_mps(self._users_bottom)

    @property
    def psi_top(self) -> BoundaryMPS:
        """The leading eigenvector of the adjoint row."""
        return self._as_mps(in_basis(self._top.state, [into.conj().T for into, _ in self._frame.vertical], self._frame))

    @property
    def charge_names(self) -> tuple[str, ...]:
        """Of the MPO's charges that this boundary carries."""
        names = names_of(self._frame.origin.sites[0].leg.chinfo)
        return tuple(names[law] for law in kept_laws(self._bottom.state.sectors.moduli))

    def _full_charge(self, charge: Any) -> list[Any]:
        """The user's, with a zero for each law that is broken."""
        moduli = self._bottom.state.sectors.moduli
        if not (laws := kept_laws(moduli)):
            cause = self.notes[0] if self.notes else "export it with to_mpo(..., conserve='best')"
            raise ValueError(f"this boundary carries no charge; {cause}")
        given = np.atleast_1d(np.array(charge, object))
        if given.shape != (len(laws),):
            raise ValueError(f"charge must have one number for each of {self.charge_names}, got {brief(charge)}")
        return [given[laws.index(law)] if law in laws else 0 for law in range(len(moduli))]

    @property
    def hermitian(self) -> bool:
        """Whether the row is Hermitian in the balanced gauge."""
        return self._top is self._bottom

    @property
    def chi(self) -> int:
        """The bond dimension; less than was asked for if the state needs no more."""
        return self._bottom.state.chi

    @property
    def residual(self) -> float:
        """The largest mismatch that the last sweep has left in the VUMPS equations."""
        return max(self._bottom.residual, self._top.residual)

    @cached_property
    def leading(self) -> bool:
        """False if narrow periodic rows show that this eigenvector is not the leading one."""
        return not outgrown_by_rings(self._frame.row, self._own.value)

    @property
    def converged(self) -> bool:
        """Whether VUMPS has converged at this χ, on the leading eigenvector."""
        return self.residual <= self.settings.max_split_err and self.leading

    @property
    def sweeps(self) -> int:
        """How many were made."""
        return self._bottom.sweeps

    @property
    def power_sweeps(self) -> int:
        """How many of the sweeps fell back on the power method."""
        return self._bottom.power_sweeps

    @property
    def discarded_weight(self) -> float:
        """The share of the MPO's weight that was dropped from large legs."""
        return self._frame.discarded_weight

    def _environments(self, bra: Iterate) -> Environments:
        guess = self._bottom.environments if bra is self._bottom else None
        return environments(self._frame.row, bra.state, self._bottom.state, _TOLERANCE, guess)

    @cached_property
    def _own(self) -> Environments:
        return self._environments(self._bottom)

    @cached_property
    def _mixed(self) -> Environments:
        return self._own if self.hermitian else self._environments(self._top)

    @cached_property
    def log_z_per_site(self) -> Any:
        """From ⟨top|T|bottom⟩ / ⟨top|bottom⟩, whose error is of second order in that of the states.

        It is a complex number if complex weights give Z a phase. Its imaginary part is the least of those that give
        the cell's eigenvalue, and a mere sign of that is left out.
        """
        overlap = 1.0 if self.hermitian else self._top.state.overlap(self._bottom.state)
        if not overlap:
            return float("inf")
        frame, value = self._frame, self._mixed.value / overlap
        log_z = frame.log_z_per_site(value)
        # A truncated state leaves a small phase even where the weights are real in another gauge.
        doubt = _TOLERANCE**0.5 if self.hermitian else max(abs(self._own.value / value - 1), self.residual, 1e-12)
        if not any(map(np.iscomplexobj, frame.row.tensors)) or abs(np.imag(value)) <= doubt * abs(value):
            return log_z
        return complex(log_z, np.angle(value) / (len(frame.row) * frame.origin.sites_per_tensor))

    @property
    def energy_per_site(self) -> Any:
        """Of a quantum chain, in its Hamiltonian's units. For a lattice model it is β times the free energy."""
        return -self.log_z_per_site / self._frame.origin.time_step

    @property
    def nonhermitian_error(self) -> float:
        """By how much log Z from the bottom state alone differs.

        It is zero for a Hermitian row. Otherwise it shows the accuracy that the state has lost, which
        `residual` does not.
        """
        error = abs(self._frame.log_z_per_site(self._own.value) - self.log_z_per_site.real)
        if isinstance(self.log_z_per_site, complex):
            sites = len(self._frame.row) * self._frame.origin.sites_per_tensor
            error = np.hypot(error, np.angle(self._own.value * np.exp(-1j * sites * self.log_z_per_site.imag)) / sites)
        return float(error)

    @property
    def branches(self) -> int:
        """1, or the number of ordered states of which the boundary is a superposition."""
        return self._bottom.state.branches

    @cached_property
    def _above_noise(self) -> State:
        """States that only the row's own error has filled would set the longest length, however faint they are."""
        return self._bottom.state.trimmed(self.chi, self._frame.origin.precision)

    @cached_property
    def correlation_length(self) -> float:
        """Along the row, in tensors or blocks, and within one branch. At a critical point it is finite only because χ
        is. `correlation_lengths` extrapolates it."""
        return float(self._above_noise.correlation_lengths(1)[0]) / self._frame.origin.tensors_per_block

    def transfer_spectrum(self, count: int = 6, charge: Any = None) -> Array:
        """The lowest inverse correlation lengths of the state, ascending: of all operators, or those of a `charge`.

        Parameters
        ----------
        count
            How many.
        charge
            In the units of the MPO's legs.

        Returns
        -------
        numpy.ndarray
        """
        state, count = self._above_noise, require_integer("count", count, 1)
        if charge is None:
            lengths = state.correlation_lengths(count)
        else:
            own = [require_integer("charge", q, -np.iinfo(int).max) for q in self._full_charge(charge)]
            lengths = state.sector_lengths(count, np.array(own))
        with np.errstate(divide="ignore"):
            return np.asarray(self._frame.origin.tensors_per_block / lengths)

    def entanglement_spectrum(self, bond: int = 0) -> Array:
        """-log of the squared Schmidt values, as in TeNPy.

        Parameters
        ----------
        bond
            Its position in the unit cell.

        Returns
        -------
        numpy.ndarray
        """
        values = self._bottom.state.schmidt_values(bond % len(self._frame.row))
        return np.asarray(-2 * np.log(np.maximum(values, 1e-150)))

    def entanglement_entropy(self, bond: int = 0) -> float:
        """The von Neumann entropy of half the row.

        Parameters
        ----------
        bond
            Its position in the unit cell.

        Returns
        -------
        float
        """
        return self._bottom.state.entropy(bond % len(self._frame.row))

    def _absorb(self, site: int, environment: Array, tensor: Array, center: bool) -> Array:
        n, ket = site % len(self._frame.row), self._bottom.state.moved(self._frame.row.shift)
        return Row([tensor], False).absorb(0, environment, (ket.centers if center else ket.left)[n])

    def _closed(self, site: int, environment: Array, tensor: Array) -> complex:
        n = site % len(self._frame.row)
        image = join(self._absorb(n, environment, tensor, True), self._mixed.after(n))
        return complex(np.vdot(self._top.state.centers[n], image))

    def expectation_value(self, impurity: Any, site: int = 0, row: int = 0) -> Any:
        """The weight of Z with one tensor replaced by `impurity`: an array, or the name of an observable.

        Parameters
        ----------
        impurity
            The name of one of the model's observables, or a tensor ``[left, up, right, down]``.
        site, row
            The position in the unit cell.

        Returns
        -------
        float or complex
        """
        n = site % len(self._frame.row)
        tensors = self._frame.impurity(impurity, n, row), self._frame.row.tensors[n]
        changed, plain = (self._closed(n, self._mixed.left[n], tensor) for tensor in tensors)
        return _plain(changed / plain)

    def correlation_function(self, first: Any, second: Any, distances: Any, site: int = 0, row: int = 0) -> Array:
        """⟨first(site) second(site + r)⟩ along a row for each distance r ≥ 1, with nothing subtracted.

        Parameters
        ----------
        first, second
            Impurities, as for `expectation_value`.
        distances
            In tensors.
        site, row
            The position in the unit cell.

        Returns
        -------
        numpy.ndarray
        """
        wanted = [require_integer("each distance", r, 1) for r in np.atleast_1d(distances)]
        frame, count = self._frame, len(self._frame.row)
        seconds = [frame.impurity(second, n, row) for n in range(count)]
        changed = plain = self._mixed.left[site % count]
        values = {}
        for distance in range(max(wanted, default=0)):
            n, m = (site + distance) % count, (site + distance + 1) % count
            bra, tensor = self._top.state.left[n], frame.row.tensors[n]
            inserted = tensor if distance else frame.impurity(first, n, row)
            changed = frame.row.close(n, self._absorb(n, changed, inserted, False), bra)
            plain = frame.row.close(n, self._absorb(n, plain, tensor, False), bra)
            changed, plain = changed / np.linalg.norm(plain), plain / np.linalg.norm(plain)
            if distance + 1 in wanted:
                values[distance + 1] = self._closed(m, changed, seconds[m]) / self._closed(
                    m, plain, frame.row.tensors[m]
                )
        return np.asarray(_plain([values[r] for r in wanted]))

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT CONVERGED"
        lost = "" if self.hermitian else f", non-Hermitian error {self.nonhermitian_error:.0e}"
        if self.charge_names:
            lost += f", with the charge {' and '.join(self.charge_names)}"
        if self.branches > 1:
            lost += f", a sum of {self.branches} ordered states"
        return (
            f"Boundary MPS: chi={self.chi}, {state} (residual {self.residual:.0e}, {self.sweeps} sweeps){lost}\n"
            f"log Z per site = {self.log_z_per_site:.12g}, correlation length {self.correlation_length:.4g}"
        ) + "".join(f"\nNote: {note}" for note in self.notes)
