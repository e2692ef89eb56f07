"""The infinite row: it shows a gap, and gives a chain's energy and any model's dispersion."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...core import Array, warn
from ...core.evidence import DENSITIES, LOG_Z, GroundStateHints
from ...infinite import CHIS, InfiniteChain, search_chain, search_lattice
from ...models import Chain
from ...models.internal import definite_density, log_z_from
from ...report import BoundaryRecord
from ...report.internal import LARGEST_EXCESS, boundary_excess
from ...tnr.flow import opening_for
from .._method import Hints, Method, Plan, Task, Urgency

if TYPE_CHECKING:
    from ...boundary import Dispersion


@dataclass(frozen=True, eq=False)
class _Row:
    boundary: BoundaryRecord | None
    dispersion: "Dispersion | None"
    _ground_state: GroundStateHints | None


class _InfiniteRow(Method[_Row]):
    source, stages, state_class = "boundary", ("gap search", "energy", "boundary"), _Row

    def hints(self) -> Mapping[str, Any]:
        return {"gap_search": self.evidence.phase, "ground_state": self.state._ground_state}

    def _momenta(self, with_zero: bool) -> tuple[Array, Callable[[], None]]:
        """And what to call after each."""
        momenta = np.linspace(0, np.pi, self.task.settings.momenta + 1)[0 if with_zero else 1 :]
        counter = iter(range(1, len(momenta) + 1))
        self.progress("dispersion", 0, len(momenta))
        return momenta, lambda: self.progress("dispersion", next(counter), len(momenta))

    def _wants_boundary(self) -> bool:
        return self.task.wants("boundary") and "boundary" not in self.log.done


class LatticeRow(_InfiniteRow):
    @staticmethod
    def applies(task: Task) -> bool:
        return not isinstance(task.model, Chain)

    def plan(self, hints: Hints) -> Plan | None:
        if hints.awaits_gap_search and "gap search" not in self.log.done:
            return Plan("gap search", Urgency.GAP_SEARCH, self._search_for_gap)
        if self._wants_boundary():
            return Plan("boundary", Urgency.LAST, partial(self._solve, hints), share=1.0)
        return None

    def _search_for_gap(self) -> None:
        form = opening_for(self.task.model, self.task.flow_settings).form
        self.evidence = replace(self.evidence, phase=search_lattice(form.tensor))

    def _solve(self, hints: Hints) -> None:
        """The row of the fixed point if there is one, and else the model's own."""
        # TeNPy is slow to load, so that waits until here.
        from ._lattice_boundary import band_of_fixed_point, band_of_model, row_of_fixed_point, row_of_model

        self.progress("boundary MPS", 0, 1)
        chi, seed = self.task.settings.chi, self.task.flow_settings.seed
        if fixed := hints.fixed_point:
            boundary, record = row_of_fixed_point(fixed, chi, seed)
            self.state = replace(self.state, boundary=record)
            band = band_of_fixed_point(boundary, fixed, hints.shape, *self._momenta(with_zero=False))
        else:
            boundary, record = row_of_model(self.task.original, chi, seed)
            self.state = replace(self.state, boundary=record)
            of_flow = hints.evidence["flow"].value(LOG_Z) if "flow" in hints.evidence else None
            if hints.is_gapped and of_flow and abs(boundary_excess(record, of_flow)) > LARGEST_EXCESS:
                warn("the flow and the boundary disagree on log Z, so do not trust the verdict; raise D and chi")
            band = band_of_model(boundary, record.cell, hints.answer.phase, *self._momenta(with_zero=True))
        self.state = replace(self.state, dispersion=band)


class ChainRow(_InfiniteRow):
    @staticmethod
    def applies(task: Task) -> bool:
        return isinstance(task.model, Chain) and not task.model.parts

    @cached_property
    def _states(self) -> InfiniteChain:
        return InfiniteChain(cast(Chain, self.task.model))

    def plan(self, hints: Hints) -> Plan | None:
        if "gap search" not in self.log.done and (urgency := self._urgency_of_gap_search(hints)):
            return Plan("gap search", urgency, self._search_for_gap)
        solve = partial(self._solve, hints)
        if self._wants_boundary() and self.task.chosen and hints.is_gapped:
            # Its gap matters more than its flow.
            return Plan("boundary", Urgency.BANDS_OF_GAPPED_CHAIN, solve, share=1.0)
        if "energy" not in self.log.done and not hints.is_critical:
            return Plan("energy", Urgency.ENERGY, self._measure_energy)
        return Plan("boundary", Urgency.LAST, solve, share=1.0) if self._wants_boundary() else None

    def _urgency_of_gap_search(self, hints: Hints) -> Urgency | None:
        """A chain's boundary gives the gap itself, so where the rings move it need not wait for a flow."""
        if hints.awaits_gap_search:
            return Urgency.GAP_SEARCH
        # Sound modes or a closing multiplet have shown that there is no gap, on rings whose plain levels move.
        if hints.is_critical and (hints.needs_sound_modes or (hints.ring_data and hints.ring_data.has_no_fixed_point)):
            return None
        if hints.rings.trend != "steady" or self.task.model.obstacle:
            return Urgency.GAP_SEARCH
        # Rings alone may stand still by chance.
        of_flow = hints.evidence["flow"].phase if "flow" in hints.evidence else None
        return None if of_flow and of_flow.kind == "critical" else Urgency.GAP_SEARCH_AFTER_FLOW

    def _search_for_gap(self) -> None:
        """A first energy is noted on the way, in case time runs out."""
        self.progress("search for a gap", 0, 1)
        self._measure(CHIS[1])
        self.evidence = replace(self.evidence, phase=search_chain(self._states))

    def _measure_energy(self) -> None:
        """The search for a gap has solved the ground state, which is far better than a flow."""
        states, chain = self._states, self._states.chain
        if not states.holds_filling(chi := states.levelled_at or CHIS[-2]):
            return
        self._measure(chi)
        cell, densities = len(states.row), list[float | None]()
        for charges, modulus in zip(chain.charges.T, chain.moduli, strict=True):
            total = cell * states.expectation(np.diag(charges), chi).value
            densities.append(None if modulus else definite_density(total, cell))
        self.state = replace(self.state, _ground_state=GroundStateHints(cell, states.energy(chi), tuple(densities)))

    def _measure(self, chi: int) -> None:
        states, chain = self._states, self._states.chain
        if not states.holds_filling(chi):
            return
        self.evidence = self.evidence.measured(LOG_Z, log_z_from(states.energy(chi), chain))
        for name in DENSITIES:
            if (operator := getattr(chain, name)) is not None:
                self.evidence = self.evidence.measured(name, states.expectation(operator, chi))

    def _solve(self, hints: Hints) -> None:
        # TeNPy is slow to load, so that waits until here.
        from ._chain_boundary import gap_fields, ground_state_record, lowest_dispersion, sector_gap_fields

        self.progress("boundary MPS", 0, 1)
        states, chi = self._states, self.task.settings.chi
        if not states.holds_filling(chi):
            return warn("there is no dispersion, since our VUMPS cannot hold this filling")
        self._measure(states.chi_for_energy if hints.is_gapped else chi)
        if hints.is_gapped:
            self.chain |= gap_fields(states)
        self.state = replace(self.state, boundary=ground_state_record(states, chi))
        band = lowest_dispersion(states, chi, hints.is_gapped, *self._momenta(with_zero=not hints.fixed_point))
        self.state = replace(self.state, dispersion=band)
        if hints.is_gapped and self.task.settings.by_sector and states.chain.moduli:
            self.progress("gaps by sector", 0, 1)
            self.chain |= sector_gap_fields(states)
