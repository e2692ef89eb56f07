"""TeNPy's iDMRG: the last digits of a gapped chain's energy, and the chains that our own VUMPS cannot hold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...core import ConformalData, Estimate, UnsuitableError, one_blas_thread, warn
from ...core.evidence import LOG_Z, GroundStateHints
from ...infinite import LEVELLED, SPAN, by_chi, critical_phase, entropy_slope, extrapolated_log_z, levelled_phase
from ...models import Chain
from ...models.internal import definite_density, log_z_from
from .._method import Hints, Method, NoState, Plan, Task, Urgency

if TYPE_CHECKING:
    from ...boundary.export import DmrgEngine

_CHIS = (16, 32, 64, 128, 256)
_FINE_CHIS = (4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 180, 256)
"""With enough of them for a slope."""
_SETTLED = 1e-8
"""Per tensor, in units of one over the time step. The next doubling of χ would change the energy ten times less."""
_NOISE = 1e-10
_LONGEST = 150
"""Tensors. The entropy of a state with a longer correlation length settles long after its energy, and lowers c."""
_ROUGH_ENERGY = 3e-6
"""In the same units. A critical chain gets ten times less from the χ that half a minute allows."""
_ENOUGH = 128
"""Once a chain looks critical, a larger χ costs more than it adds to c and the extrapolated energy."""


class _Rung(NamedTuple):
    """The `energy` per site with what this χ has changed of it, and the `gain` of the entropy."""

    chi: int
    energy: Estimate
    gain: float
    entropy: float


class _Point(NamedTuple):
    chi: int
    entropy: float
    length: float
    log_z: float


def _engine(*arguments: Any) -> "DmrgEngine":
    # TeNPy is slow to load, so that waits until here.
    from ...boundary.export import DmrgEngine

    return DmrgEngine(*arguments)


class Dmrg(Method[NoState]):
    source, stages = "boundary", ("iDMRG",)

    @staticmethod
    def applies(task: Task) -> bool:
        return isinstance(task.model, Chain) and not task.is_complex

    @property
    def _chain(self) -> Chain:
        return cast(Chain, self.task.model)

    def plan(self, hints: Hints) -> Plan | None:
        if "iDMRG" in self.log.done:
            return None
        if hints.is_critical:
            return Plan("iDMRG", Urgency.ENERGY, partial(self._solve, False)) if self._charges_pay(hints) else None
        if hints.ground_state is None:
            return None if hints.ring_data else Plan("iDMRG", Urgency.ENERGY, partial(self._solve, True))
        if hints.is_gapped and self.task.settings.by_sector:
            return Plan("iDMRG", Urgency.ENERGY, partial(self._refine, hints.ground_state))
        return None

    def _charges_pay(self, hints: Hints) -> bool:
        """Whether the rings of a critical chain were too short for its energy, and U(1) charges allow a larger χ."""
        chain = self._chain
        is_rough = hints.answer.values[LOG_Z].error * chain.sites_per_tensor > _ROUGH_ENERGY
        return bool(self.task.settings.by_sector and 0 in chain.moduli and is_rough)

    def _ladder(self, engine: "DmrgEngine", chis: Sequence[int], sites: float) -> Iterator[_Rung]:
        """For each χ but the first."""
        chain, last = self._chain, None
        with one_blas_thread():
            for found in engine.at(chis):
                self.progress(f"iDMRG at chi={found.chi}", 1, 1)
                if last:
                    change = abs(found.energy - last.energy) + found.change + _NOISE / chain.time_step
                    gain = abs(found.entropy - last.entropy) if found.change < _NOISE**0.5 and found.chi > 1 else inf
                    yield _Rung(
                        found.chi,
                        Estimate(chain.offset + found.energy / sites, change / sites),
                        gain,
                        found.entropy,
                    )
                    if change * chain.time_step < _SETTLED and (found.chi > _CHIS[0] or chis[0] >= _CHIS[0]):
                        return
                last = found

    def _refine(self, known: GroundStateHints) -> None:
        """With the cell and the charges of a known state. If the energy is higher, iDMRG has missed the phase."""
        chain = self._chain
        if known.energy.error * chain.time_step * chain.sites_per_tensor < _SETTLED / 10:
            return
        densities = {law: density for law, density in enumerate(known.densities) if density is not None}
        engine = _engine([chain.hamiltonian] * known.cell, [chain.charges] * known.cell, densities)
        for rung in self._ladder(engine, _CHIS[1:], chain.sites_per_tensor):
            if rung.energy.value < known.energy.value + _NOISE:
                self.evidence = self.evidence.measured(LOG_Z, log_z_from(rung.energy, chain))

    def _first_engine(self, sites: int) -> "DmrgEngine":
        """With the filling. A rough run shows which other charges are definite."""
        chain = self._chain
        if not set(chain.filling) <= set(chain.charge_names):
            raise UnsuitableError("iDMRG holds a filling only of charges that the sites declare")
        parts, charges = (chain.parts, chain.part_charges) if chain.parts else ((chain.hamiltonian,), (chain.charges,))
        densities = {chain.charge_names.index(name): value * sites for name, value in chain.filling.items()}
        # An antiferromagnet needs two cells.
        engine = _engine(parts, charges, densities, 2 * chain.sites_per_tensor // sites)
        if not (free := [law for law, modulus in enumerate(chain.moduli) if not modulus and law not in densities]):
            return engine
        with one_blas_thread():
            next(engine.at(_CHIS[:1]))
        profile = engine.profile(charges)
        for law in free:
            if (density := definite_density(profile[:, law].sum(), len(profile))) is not None:
                densities[law] = density
        return _engine(parts, charges, densities, len(profile), profile)

    def _solve(self, is_alone: bool) -> None:
        """If it `is_alone`, no other method has the chain's energy or its verdict."""
        chain = self._chain
        sites = 1 if chain.parts else chain.sites_per_tensor
        if chain.parts and self.task.wants("boundary"):
            warn("there is no dispersion, since our VUMPS cannot hold this cell")
        try:
            if is_alone:
                self._search_for_gap(sites)
            if not (is_alone and self.evidence.phase):
                self._scale(sites)
        except UnsuitableError as reason:
            return warn(f"there is no energy, since {reason}") if is_alone else None
        if is_alone and not self.evidence.phase:
            warn("the entropy of iDMRG neither levels off nor grows steadily, so it gives an energy and no verdict")

    def _search_for_gap(self, sites: int) -> None:
        """It ends early if the entropy gains as much as at a critical point."""
        for rung in self._ladder(self._first_engine(sites), _CHIS, sites):
            self._take(rung, rung.gain < LEVELLED / 3)
            if 2 * LEVELLED < rung.gain < inf:
                return

    def _take(self, rung: _Rung, is_levelled: bool) -> None:
        self.chain["levelled_at"] = rung.chi if is_levelled else None
        self.evidence = self.evidence.measured(LOG_Z, log_z_from(rung.energy, self._chain))
        if is_levelled or not self.evidence.cft:
            self.evidence = replace(self.evidence, phase=levelled_phase(rung.chi) if is_levelled else None, cft=None)

    def _scale(self, sites: int) -> None:
        engine, points = self._first_engine(sites), list[_Point]()
        for rung in self._ladder(engine, _FINE_CHIS, sites):
            # At a small χ the entropy also stands still between two multiplets.
            self._take(rung, rung.chi > _CHIS[1] and rung.gain < LEVELLED / 6)
            if (length := engine.correlation_length()) < _LONGEST and not self.chain["levelled_at"]:
                points.append(_Point(rung.chi, rung.entropy, sites * length, self._chain.log_z(rung.energy.value)))
                self._take_scaling([x for x in points if x.chi >= rung.chi / SPAN])
            best = self.evidence.value(LOG_Z)
            if self.evidence.cft and best and (rung.chi >= _ENOUGH or best.error * sites < _ROUGH_ENERGY / 10):
                return

    def _take_scaling(self, points: Sequence[_Point]) -> None:
        """A larger χ may also show that the chain only looked critical."""
        if not (charge := entropy_slope(points)):
            self.evidence = replace(self.evidence, phase=None, cft=None)
            return
        data = ConformalData(*charge, np.zeros(0), np.zeros(0), self.source, by_chi=by_chi(points))
        evidence = replace(self.evidence, phase=critical_phase(points[-1].length, points[-1].chi, "sites"), cft=data)
        self.evidence = evidence.measured(LOG_Z, extrapolated_log_z(points))
