"""The infinite row: it shows a gap or gives rough critical data, and then a chain's energy and the dispersion."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf, lcm
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...core import Array, ConformalData, Estimate, deadline, warn
from ...core.evidence import DENSITIES, LOG_Z, VELOCITY, Evidence, GroundStateHints
from ...infinite import (
    CHIS,
    RUNGS,
    InfiniteChain,
    Ladder,
    chain_ladder,
    evidence_of_ladder,
    fitted_rungs,
    gap_finding,
    keeps_growing,
    lattice_ladder,
    luttinger_parameter,
    search_chain,
    search_lattice,
    velocity,
)
from ...models import Chain
from ...models.internal import definite_density, log_z_from
from ...report import BoundaryRecord
from ...report.internal import LARGEST_EXCESS, boundary_excess
from ...tnr.flow import opening_for
from ...tnr.opening import StandardForm
from .._method import Forecast, Hints, Method, Plan, Progress, Record, Task, Urgency

if TYPE_CHECKING:
    from ...boundary import Dispersion


_FIRST_CHI = 32
"""The least from which a fit has enough states."""
_ROUGH = 0.02
"""The relative error of c that the row can reach. It has nothing to add where another method does better."""
_EARLY_SHARE = 0.15
"""Of the time limit. So much may go into larger χ before a flow is tried."""
_SOUND_CHI = 25
"""Plane waves cost far more than a state, and gain little from a larger χ."""
_ONE_MODE = 1.2
"""A larger c leaves room for modes with different velocities."""
_GROWTH = 2.2
"""Of the time, from one rung to the next."""


@dataclass(frozen=True, eq=False)
class _Row:
    boundary: BoundaryRecord | None
    dispersion: "Dispersion | None"
    _ground_state: GroundStateHints | None
    _row_chi: int


def _is_finer(data: ConformalData | None, share: float) -> bool:
    return bool(data and data.central_charge_error < share * data.central_charge)


def _lacks_sound(hints: Hints) -> bool:
    known = hints.answer.values.get(VELOCITY)
    return not (known and known.error < _ROUGH / 2 * known.value) and not hints.needs_sound_modes


class _InfiniteRow(Method[_Row]):
    source, stages, state_class = "boundary", ("gap search", "scaling", "energy", "sound", "boundary"), _Row

    def __init__(self, task: Task, record: Record[_Row], progress: Progress) -> None:
        super().__init__(task, record, progress)
        self._seconds: list[float] = []
        self._is_growing = False

    def hints(self) -> Mapping[str, Any]:
        return {"gap_search": self.evidence.phase, "ground_state": self.state._ground_state}

    @property
    @abstractmethod
    def _ladder(self) -> Ladder | None: ...

    @abstractmethod
    def _evidence_of(self, ladder: Ladder) -> Evidence | None: ...

    def _scaling_plan(self, hints: Hints) -> Plan | None:
        """The first χ come before a flow, which may take all of the time, and larger ones compete with it."""
        reached, asked, limit = self.state._row_chi, self.task.settings.row_chi, self.task.settings.time_limit
        if hints.is_gapped or self.log.has_stopped("scaling"):
            return None
        if not self.task.chosen:
            climb = partial(self._climb, max((chi for chi in RUNGS if chi <= (asked or 0)), default=0))
            return Plan("scaling", Urgency.SCALING, climb) if asked and "scaling" not in self.log.done else None
        if "scaling" not in self.log.done:
            is_wanted = not _is_finer(hints.answer.cft, _ROUGH) and (self.task.wants("linear") or not hints.is_critical)
            return Plan("scaling", Urgency.SCALING, partial(self._climb, _FIRST_CHI)) if is_wanted else None
        own, following = self.evidence.cft, next((chi for chi in RUNGS if chi > reached), None)
        # With no χ reached, the data are those of iDMRG.
        has_more = reached and (own or self._is_growing) and not _is_finer(own, _ROUGH)
        if not (following and has_more) or hints.search_has_ended:
            return None
        seconds, climb = _GROWTH * max(self._seconds[-2:], default=0.0), partial(self._climb, following)
        is_wanted = self.task.wants("linear") and not _is_finer(hints.answer.cft, _ROUGH)
        if limit and sum(self._seconds) + seconds < _EARLY_SHARE * limit and is_wanted:
            return Plan("scaling", Urgency.SCALING, climb)
        return Plan("scaling", Urgency.REFINEMENT, climb, Forecast(self.source, seconds))

    def _climb(self, top: int) -> None:
        """The states that are solved when the time is up are fitted too."""
        if not (ladder := self._ladder):
            return
        try:
            for chi in (chi for chi in RUNGS if chi <= top and chi not in ladder.rungs):
                self.progress(f"infinite row at chi={chi}", 0, 1)
                ladder.rung(chi)
        finally:
            self._seconds = [rung.seconds for rung in ladder.rungs.values()]
            self._is_growing = ladder.is_hermitian and keeps_growing(fitted_rungs(ladder))
            if (reached := max(ladder.rungs, default=0)) > self.state._row_chi:
                self.state = replace(self.state, _row_chi=reached)
                with deadline(inf):
                    self._take(self._evidence_of(ladder) if reached >= _FIRST_CHI else None)

    def _take(self, found: Evidence | None) -> None:
        """A larger χ may also show that the row only looked critical."""
        if found:
            others = (x for x in self.evidence.measurements if not found.value(x.quantity))
            self.evidence = replace(found, measurements=(*others, *found.measurements))
        elif self.evidence.cft:
            self.evidence = Evidence(gap_finding(False), source=self.source)

    def _momenta(self, with_zero: bool) -> tuple[Array, Callable[[], None]]:
        """And what to call after each."""
        momenta = np.linspace(0, np.pi, self.task.settings.momenta + 1)[0 if with_zero else 1 :]
        counter = iter(range(1, len(momenta) + 1))
        self.progress("dispersion", 0, len(momenta))
        return momenta, lambda: self.progress("dispersion", next(counter), len(momenta))

    def _wants_boundary(self) -> bool:
        return self.task.wants("boundary") and "boundary" not in self.log.done


class LatticeRow(_InfiniteRow):
    _period = 1
    """That of the order, as far as exact rings show it."""

    @staticmethod
    def applies(task: Task) -> bool:
        return not (isinstance(task.model, Chain) or task.is_complex)

    def plan(self, hints: Hints) -> Plan | None:
        self._period = lcm(*hints.rings.periods)
        # Where the rings move, a gap is likely, and then the row has no critical data to give.
        is_early = self.task.chosen and hints.rings.trend == "moving" and not hints.is_critical
        if (hints.awaits_gap_search or is_early) and "gap search" not in self.log.done:
            return Plan("gap search", Urgency.GAP_SEARCH, self._search_for_gap)
        if plan := self._scaling_plan(hints):
            return plan
        if self._wants_boundary():
            return Plan("boundary", Urgency.LAST, partial(self._solve, hints), share=1.0)
        return None

    @property
    def _form(self) -> StandardForm:
        return opening_for(self.task.model, self.task.flow_settings).form

    @cached_property
    def _ladder(self) -> Ladder | None:
        return lattice_ladder(self._form.tensor, self._period)

    def _evidence_of(self, ladder: Ladder) -> Evidence | None:
        return evidence_of_ladder(ladder, self.task.model, self._form.log_scale, self.task.settings.count)

    def _search_for_gap(self) -> None:
        self.progress("search for a gap", 0, 1)
        ladder = self._ladder
        try:
            if (found := search_lattice(ladder)).kind == "gapped" or not self.evidence.cft:
                self.evidence = Evidence(found, source=self.source)
        finally:
            self._note_log_z(ladder)

    def _climb(self, top: int) -> None:
        ladder = self._ladder
        try:
            super()._climb(top)
        finally:
            self._note_log_z(ladder)

    def _note_log_z(self, ladder: Ladder | None) -> None:
        """Also when the time is up. At a critical point the fit in χ has a better one, and stacked rows were cut."""
        if ladder and not self.evidence.cft and self.task.cell == (1, 1) and (found := ladder.log_z()):
            model, form = self.task.model, self._form
            log_z = (found.value + form.log_scale) / model.sites_per_tensor
            error = found.error + form.noise + model.truncation_error
            self.evidence = self.evidence.measured(LOG_Z, Estimate(log_z, error))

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
        return isinstance(task.model, Chain) and not (task.model.parts or task.is_complex)

    @cached_property
    def _states(self) -> InfiniteChain:
        return InfiniteChain(cast(Chain, self.task.model))

    def plan(self, hints: Hints) -> Plan | None:
        if "gap search" not in self.log.done and (urgency := self._urgency_of_gap_search(hints)):
            return Plan("gap search", urgency, self._search_for_gap)
        if (plan := self._scaling_plan(hints)) and not plan.forecast:
            return plan
        if self.evidence.cft and "sound" not in self.log.done and _lacks_sound(hints):
            return Plan("sound", Urgency.SCALING, partial(self._measure_sound, hints.rings.is_inconsistent))
        if plan:
            return plan
        solve = partial(self._solve, hints)
        if self._wants_boundary() and self.task.chosen and hints.is_gapped:
            # Its gap matters more than its flow.
            return Plan("boundary", Urgency.BANDS_OF_GAPPED_CHAIN, solve, share=1.0)
        if "energy" not in self.log.done and not hints.is_critical:
            return Plan("energy", Urgency.ENERGY, self._measure_energy)
        return Plan("boundary", Urgency.LAST, solve, share=1.0) if self._wants_boundary() else None

    @cached_property
    def _ladder(self) -> Ladder | None:
        """None where the states do not hold the filling."""
        return chain_ladder(self._states) if self._states.holds_filling(CHIS[1]) else None

    def _evidence_of(self, ladder: Ladder) -> Evidence | None:
        chain = self._states.chain
        if not ((found := evidence_of_ladder(ladder, chain, 0.0, self.task.settings.count)) and found.cft):
            return None
        if not (stiffness := luttinger_parameter(fitted_rungs(ladder), chain, ladder.symmetries)):
            return found
        data = replace(found.cft, luttinger_parameter=stiffness.value, luttinger_parameter_error=stiffness.error)
        return replace(found, cft=data)

    def _measure_sound(self, has_several_velocities: bool) -> None:
        """Only the slowest mode shows in the band, so its velocity is the chain's only where there is no other."""
        ladder, data = self._ladder, self.evidence.cft
        assert ladder and data
        if has_several_velocities or data.central_charge - data.central_charge_error > _ONE_MODE:
            return
        self.progress("velocity", 0, 1)
        if (found := velocity(ladder.rung(_SOUND_CHI), self._states)).error < found.value / 5:
            self.evidence = self.evidence.measured(VELOCITY, found)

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
        if (found := search_chain(self._states)).kind == "gapped" or not self.evidence.cft:
            self.evidence = replace(self.evidence, phase=found, cft=None)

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
