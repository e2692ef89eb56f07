"""The infinite row as a method of a run: it shows a gap, and gives a chain's energy and any model's dispersion."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..flow.internal import examined, survey_of
from ..infinite import CHIS, InfiniteChain
from ..models import Chain
from ..support import Array, check_deadline, warn
from ._job import Job, is_liquid


class InfiniteRow:
    name = "boundary"

    def __init__(self, job: Job) -> None:
        self._job, self._chain = job, job.infinite_chain

    def look_for_gap(self, share: float) -> None:
        """Where the rings move, a chain's verdict needs no flow, so it need not wait for one.

        A first energy is noted on the way, in case time runs out.
        """
        job = self._job
        flow, rings = job.results.flow, job.results.rings
        # Sound modes or a closing multiplet have shown that there is no gap, on rings whose plain levels move.
        is_settled = job.results.phase.kind == "critical" and (
            is_liquid(job.results) or (rings and rings.has_no_fixed_point)
        )
        if not is_settled and (flow.steps or survey_of(flow).trend != "steady" or flow.model.obstacle):
            with job.step("flow", share):
                if self._chain and not flow.steps:
                    self._measure(self._chain, CHIS[1])
                job.record(flow=examined(flow, self._chain))

    def measure_energy(self, share: float) -> None:
        """The verdict on a chain that is not critical has solved its ground state, which is far better than a flow."""
        job = self._job
        if not isinstance(chain := job.results.flow.model, Chain) or job.results.phase.kind == "critical":
            return
        from ._dmrg import refine_energy, solve_by_dmrg

        with job.step(self.name, share):
            if not (self._chain and self._chain.holds_filling(self._chain.levelled_at or CHIS[-2])):
                return None if job.results.rings else solve_by_dmrg(job, chain)
            self._measure(self._chain, chi := self._chain.levelled_at or CHIS[-2])
            if job.results.settings.by_sector and job.results.phase.kind == "gapped":
                refine_energy(job, self._chain, chi)

    def _measure(self, states: InfiniteChain, chi: int) -> None:
        job, chain = self._job, states.chain
        if not states.holds_filling(chi):
            return
        job.offer_energy(self.name, *states.energy(chi))
        for name in ("density", "magnetization"):
            if (operator := getattr(chain, name)) is not None and (record := job.results.chain):
                value, error = states.expectation(operator, chi)
                if (known := getattr(record, f"{name}_error")) is None or error < known:
                    job.record(chain=replace(record, **{name: value, f"{name}_error": error}))  # type: ignore[arg-type]

    def _momenta(self) -> tuple[Array, Callable[[], None]]:
        """And what to call after each."""
        job = self._job
        momenta = np.linspace(0, np.pi, job.results.settings.momenta + 1)[1 if job.results.fixed_point else 0 :]
        counter = iter(range(1, len(momenta) + 1))
        job.progress("dispersion", 0, len(momenta))
        return momenta, lambda: job.progress("dispersion", next(counter), len(momenta))

    def solve(self, job: Job) -> None:
        """The boundary stage. TeNPy is slow to load, so that waits until here."""
        from ._chain_boundary import ground_state_record, lowest_dispersion, with_gap, with_sector_gaps
        from ._lattice_boundary import solve_lattice

        job.progress("boundary MPS", 0, 1)
        check_deadline()
        if not isinstance(job.results.flow.model, Chain):
            return solve_lattice(job, self._momenta)
        if not (self._chain and self._chain.holds_filling(job.results.settings.chi)):
            return warn(
                "there is no dispersion, since our VUMPS cannot hold this " + ("filling" if self._chain else "cell")
            )
        states, chi, gapped = self._chain, job.results.settings.chi, job.results.phase.kind == "gapped"
        self._measure(states, states.chi_for_energy if gapped else chi)
        if gapped and job.results.chain:
            job.record(chain=with_gap(job.results.chain, states))
        job.record(boundary=ground_state_record(states, chi))
        job.record(dispersion=lowest_dispersion(states, chi, gapped, *self._momenta()))
        if gapped and job.results.chain and job.results.settings.by_sector and states.chain.moduli:
            job.progress("gaps by sector", 0, 1)
            job.record(chain=with_sector_gaps(job.results.chain, states))
