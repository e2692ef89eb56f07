"""The infinite row of complex weights, or of a Hamiltonian that is not Hermitian.

It lies between two different boundaries, so its entropy gives no c. It gives log Z or the energy, and may show a gap.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...core import ConvergenceError, Estimate, Phase, collected_warnings
from ...core.evidence import LOG_Z
from ...infinite import LEVELLED
from ...models import Chain
from ...models.internal import log_z_from
from ...report import BoundaryRecord
from .._method import Hints, Method, Plan, Task, Urgency

if TYPE_CHECKING:
    from ...boundary import Boundary, Dispersion

_CHIS = (4, 8, 16, 32)
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class _Row:
    boundary: BoundaryRecord | None
    dispersion: "Dispersion | None"


def _has_levelled(before: "Boundary", after: "Boundary") -> bool:
    added = abs(after.entanglement_entropy() - before.entanglement_entropy())
    return added < LEVELLED and after.correlation_length <= 2 * before.correlation_length


class ComplexRow(Method[_Row]):
    source, stages, state_class = "boundary", ("gap search", "boundary"), _Row

    @staticmethod
    def applies(task: Task) -> bool:
        return task.is_complex

    def plan(self, hints: Hints) -> Plan | None:
        if "gap search" not in self.log.done and not hints.is_critical:
            return Plan("gap search", Urgency.GAP_SEARCH_AFTER_FLOW, partial(self._grow, hints.rings.trend == "moving"))
        if self.task.wants("boundary") and "boundary" not in self.log.done:
            return Plan("boundary", Urgency.LAST, partial(self._solve, hints.answer.phase), share=1.0)
        return None

    def _grow(self, rings_move: bool) -> None:
        """Such a row's entropy can level off with no gap, so the rings must move too."""
        # TeNPy is slow to load, so that waits until here.
        from ._lattice_boundary import row_of_model

        before = None
        for chi in _CHIS:
            self.progress(f"infinite row at chi={chi}", 0, 1)
            with collected_warnings():
                boundary = row_of_model(self.task.model, chi, self.task.flow_settings.seed)[0]
            if not boundary.converged:
                continue
            if before:
                self.evidence = self.evidence.measured(LOG_Z, self._log_z(before, boundary))
                if rings_move and chi > _CHIS[1] and _has_levelled(before, boundary):
                    reason = f"exact rings move, and the entropy of the infinite row has stopped growing by chi={chi}"
                    self.evidence = replace(self.evidence, phase=Phase("gapped", reason))
                    return
            before = boundary
        if not self.evidence.measurements:
            raise ConvergenceError("the boundary of this row has not converged at two values of chi")

    def _log_z(self, before: "Boundary", after: "Boundary") -> Estimate:
        error = abs(after.log_z_per_site - before.log_z_per_site) + after.residual**2 + _ROUNDING
        if not isinstance(chain := self.task.model, Chain):
            return Estimate(after.log_z_per_site, error)
        # The boundary's row is thinner than the chain's own, and holds H only to its precision.
        share = abs(after.energy_per_site / after.log_z_per_site)
        return log_z_from(Estimate(after.energy_per_site, error * share + chain.precision / chain.time_step), chain)

    def _solve(self, phase: Phase) -> None:
        from ._lattice_boundary import band_of_model, row_of_model

        self.progress("boundary MPS", 0, 1)
        boundary, record = row_of_model(self.task.model, self.task.settings.chi, self.task.flow_settings.seed)
        self.state = replace(self.state, boundary=record)
        momenta = np.linspace(0, np.pi, self.task.settings.momenta + 1)
        self.state = replace(self.state, dispersion=band_of_model(boundary, record.cell, phase, momenta, lambda: None))
