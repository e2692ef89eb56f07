"""The infinite row as a method of a run: it shows a gap, and gives a chain's energy and any model's dispersion."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..evidence import LOG_Z
from ..flow.internal import examined, survey_of
from ..infinite import CHIS, InfiniteChain
from ..support import Array, check_deadline
from ._job import Job


class InfiniteRow:
    name = "boundary"

    def __init__(self, job: Job) -> None:
        self._job, self._chain = job, job.infinite_chain

    def look_for_gap(self, share: float) -> None:
        """Where the rings move, a chain's verdict needs no flow, so it need not wait for one.

        A first energy is noted on the way, in case time runs out.
        """
        flow = self._job.results.flow
        if flow.steps or survey_of(flow).trend != "steady":
            with self._job.step("flow", share):
                if self._chain and not flow.steps:
                    self._measure(self._chain, CHIS[1])
                self._job.record(flow=examined(flow, self._chain))

    def measure_energy(self, share: float) -> None:
        """The verdict on a chain that is not critical has solved its ground state, which is far better than a flow."""
        if self._chain and self._job.results.phase.kind != "critical":
            with self._job.step(self.name, share):
                self._measure(self._chain, self._chain.levelled_at or CHIS[-2])

    def _measure(self, states: InfiniteChain, chi: int) -> None:
        job, chain, (energy, error) = self._job, states.chain, states.energy(chi)
        known = [each.error for each in job.results.measurements if each.source == self.name]
        if error * chain.time_step < min(known, default=np.inf):
            job.measure(self.name, {LOG_Z: (chain.log_z(energy), error * chain.time_step)})
        if chain.density is not None and (record := job.results.chain):
            density, error = states.expectation(chain.density, chi)
            if error < (record.density_error or np.inf):
                job.record(chain=replace(record, density=density, density_error=error))

    def _momenta(self) -> tuple[Array, Callable[[], None]]:
        """And what to call after each."""
        job = self._job
        momenta = np.linspace(0, np.pi, job.results.settings.momenta + 1)[1 if job.results.fixed_point else 0 :]
        counter = iter(range(1, len(momenta) + 1))
        job.progress("dispersion", 0, len(momenta))
        return momenta, lambda: job.progress("dispersion", next(counter), len(momenta))

    def solve(self, job: Job) -> None:
        """The boundary stage. TeNPy is slow to load, so that waits until here."""
        from ._chain_boundary import ground_state_record, lowest_dispersion, with_gap
        from ._lattice_boundary import solve_lattice

        job.progress("boundary MPS", 0, 1)
        check_deadline()
        if not self._chain:
            return solve_lattice(job, self._momenta)
        states, chi, gapped = self._chain, job.results.settings.chi, job.results.phase.kind == "gapped"
        self._measure(states, states.chi_for_energy if gapped else chi)
        if gapped and job.results.chain:
            job.record(chain=with_gap(job.results.chain, states))
        job.record(boundary=ground_state_record(states, chi))
        job.record(dispersion=lowest_dispersion(states, chi, gapped, *self._momenta()))
