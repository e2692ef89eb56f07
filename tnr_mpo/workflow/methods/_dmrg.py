"""TeNPy's iDMRG: the last digits of a gapped chain's energy, and the chains that our own VUMPS cannot hold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...core import ConformalData, Estimate, UnsuitableError, one_blas_thread, warn
from ...core.evidence import LOG_Z, GroundStateHints
from ...infinite import LEVELLED, SPAN, critical_phase, entropy_slope, extrapolated_log_z, levelled_phase
from ...models import Chain
from ...models.internal import definite_density, log_z_from
from .._method import Hints, Method, NoState, Plan, Task, Urgency

if TYPE_CHECKING:
    from ...boundary.export import DmrgEngine

_CHIS = (16, 32, 64, 128, 256)
_FINE_CHIS = (16, 23, 32, 45, 64, 90, 128, 180, 256)
"""With enough of them for a slope."""
_SETTLED = 1e-8
"""Per tensor, in units of one over the time step. The next doubling of χ would change the energy ten times less."""
_NOISE = 1e-10
_ROUGH_ENERGY = 1e-5
"""In the same units. A critical chain gets ten times less from the χ that half a minute allows."""
_ENOUGH = 90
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
        return isinstance(task.model, Chain)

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
                        found.chi, Estimate(chain.offset + found.energy / sites, change / sites), gain, found.entropy
                    )
                    if change * chain.time_step < _SETTLED:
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
            engine = self._first_engine(sites)
        except UnsuitableError as reason:
            return warn(f"there is no energy, since {reason}") if is_alone else None
        points: list[_Point] = []
        for rung in self._ladder(engine, _FINE_CHIS, sites):
            chi = rung.chi if is_alone and rung.gain < LEVELLED / 6 else None
            self.chain["levelled_at"] = chi
            evidence = self.evidence.measured(LOG_Z, log_z_from(rung.energy, chain))
            self.evidence = replace(evidence, phase=levelled_phase(chi) if chi else None, cft=None)
            if not chi:
                points.append(
                    _Point(rung.chi, rung.entropy, sites * engine.correlation_length(), chain.log_z(rung.energy.value))
                )
                self._take_scaling([x for x in points if x.chi >= rung.chi / SPAN])
            if self.evidence.cft and rung.chi >= _ENOUGH:
                break
        if is_alone and not self.evidence.phase:
            warn(f"the entropy of iDMRG still grows at chi={_CHIS[-1]}, so it gives an energy and no verdict")

    def _take_scaling(self, points: Sequence[_Point]) -> None:
        if charge := entropy_slope(points):
            data = ConformalData(*charge, np.zeros(0), np.zeros(0), self.source)
            self.evidence = replace(
                self.evidence, phase=critical_phase(points[-1].length, points[-1].chi, "sites"), cft=data
            ).measured(LOG_Z, extrapolated_log_z(points))
