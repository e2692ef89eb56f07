"""TeNPy's iDMRG on a chain. With charges it reaches a larger χ than our VUMPS, and it takes a cell site by site."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.models.lattice import TrivialLattice
from tenpy.models.model import MPOModel
from tenpy.networks.mpo import MPO
from tenpy.networks.mps import MPS
from tenpy.networks.site import Site

from ...core import (
    TINY,
    Array,
    Tensors,
    UnsuitableError,
    check_deadline,
    leading_eigenpairs,
    overlap_matrix,
    random_vector,
)
from ._legs import leg_of

_SWEEPS_PER_CHECK, _MOST_CHECKS = 4, 12
_SETTLED = 1e-2
"""The share of what a χ has gained, below which further sweeps are not worth their time."""
_NOISE = 1e-11


class DmrgResult(NamedTuple):
    """`energy` is per tensor, and `change` is what the last sweeps have done to it."""

    chi: int
    energy: float
    change: float
    entropy: float


def _channel_charges(tensors: Tensors, charges: Tensors) -> list[Array]:
    """Each channel has what the terms in it have added so far."""
    found = [np.zeros((len(w), own.shape[1]), int) for w, own in zip(tensors, charges, strict=True)]
    known = [np.isin(range(len(w)), (0, len(w) - 1)) for w in tensors]
    for _ in range(sum(map(len, tensors))):
        before = sum(x.sum() for x in known)
        for n, (w, own) in enumerate(zip(tensors, charges, strict=True)):
            left, up, right, down = (x[known[n][np.nonzero(w)[0]]] for x in np.nonzero(w))
            following = (n + 1) % len(tensors)
            found[following][right], known[following][right] = found[n][left] + own[up] - own[down], True
        if sum(x.sum() for x in known) == before:
            break
    return [np.where(seen[:, None], x, 0) for x, seen in zip(found, known, strict=True)]


def _product_state(charges: Tensors, total: Array, profile: Array | None) -> list[int] | None:
    """With this total, as the `profile` or else evenly spread, but for a step to and fro.

    Without that, the bonds' charges would be centred on a whole number, from which sweeps do not reach a phase such as
    Haldane's.
    """
    paths: dict[tuple[int, ...], tuple[float, list[int]]] = {(0,) * len(total): (0.0, [])}
    for n, own in enumerate(charges, 1):
        wanted = (total * n / len(charges) if profile is None else profile[:n].sum(axis=0)) + n % 2 * np.ptp(
            own, axis=0
        ) / 3
        longer: dict[tuple[int, ...], tuple[float, list[int]]] = {}
        for (sums, (cost, states)), state in ((path, k) for path in paths.items() for k in range(len(own))):
            key = tuple((sums + own[state]).tolist())
            offer = round(cost + float(np.sum((key - wanted) ** 2)), 6), [*states, state]
            longer[key] = min(offer, longer.get(key, offer))
        paths = longer
    return paths.get(tuple(total.tolist()), (0.0, None))[1]


class DmrgEngine:
    """For tensors ``W[left, up, right, down]`` with U(1) `charges`. The `densities` per tensor are held, by law.

    Its cell is the shortest multiple of theirs, of at least `least` tensors, that holds those. The start
    follows the charges ``profile[tensor, law]`` of such a cell, if they are known.
    """

    LONGEST = 24
    """Tensors that a filling may add to the cell."""

    def __init__(
        self,
        tensors: Tensors,
        charges: Tensors,
        densities: Mapping[int, float],
        least: int = 2,
        profile: Array | None = None,
    ) -> None:
        charges, wanted = [x[:, list(densities)] for x in charges], np.array([*densities.values()])
        profile = None if profile is None else profile[:, list(densities)]
        for count in range(len(tensors), len(tensors) + max(self.LONGEST, least) + 1, len(tensors)):
            own, total = list(islice(cycle(charges), count)), np.rint(count * wanted).astype(int)
            if (
                count >= least
                and np.allclose(total, count * wanted)
                and (states := _product_state(own, total, profile))
            ):
                break
        else:
            raise UnsuitableError(
                f"no cell of up to {count} sites holds this filling, as iDMRG needs; choose a simple fraction"
            )
        info, moduli = npc.ChargeInfo([1] * len(wanted)), [0] * len(wanted)
        sites = [Site(leg_of(info, x, moduli), sort_charge=False) for x in own]
        channels, arrays = [leg_of(info, x, moduli) for x in _channel_charges(tensors, charges)], []
        for n, site in enumerate(sites):
            legs = [channels[n % len(tensors)], site.leg, channels[(n + 1) % len(tensors)].conj(), site.leg.conj()]
            labels, entries = ["wL", "p", "wR", "p*"], tensors[n % len(tensors)]
            arrays.append(npc.Array.from_ndarray(entries, legs, None, 0 * total, 0.0, labels, False, False))
        ends = [len(tensors[n % len(tensors)]) - 1 for n in range(count + 1)]
        mpo = MPO(sites, arrays, "infinite", [0] * (count + 1), ends, mps_unit_cell_width=count)
        mpo.sort_legcharges()
        self._model = MPOModel(TrivialLattice(sites, bc="periodic", bc_MPS="infinite"), mpo)
        # Without charges a random start is safe, and a plain one may be an eigenstate.
        start = states if len(wanted) else [np.random.default_rng(n).normal(size=x.dim) for n, x in enumerate(sites)]
        self.psi = MPS.from_product_state(sites, start, "infinite", mpo.dtype, False, unit_cell_width=count)
        self.psi.canonical_form()

    def profile(self, values: Tensors) -> Array:
        """The mean of ``values[tensor][state, law]`` on each tensor of the cell."""
        weights = [np.sum(np.abs(self.psi.get_theta(n, 1).to_ndarray()) ** 2, axis=(0, 2)) for n in range(self.psi.L)]
        return np.array([x @ own / x.sum() for x, own in zip(weights, cycle(values), strict=False)])

    def correlation_length(self) -> float:
        """In tensors, and among all charges."""
        tensors = [self.psi.get_B(n).transpose(["vL", "p", "vR"]).to_ndarray() for n in range(self.psi.L)]
        start = random_vector(len(tensors[0]) ** 2, 0, np.result_type(*tensors)).reshape(len(tensors[0]), -1)
        moduli = np.abs(leading_eigenpairs(overlap_matrix(tensors, tensors), start, min(2, start.size), 1e-4).values)
        return float(self.psi.L / np.log(moduli[0] / (moduli[-1] + TINY) + 1e-12)) if len(moduli) > 1 else TINY

    def at(self, chis: Sequence[int]) -> Iterator[DmrgResult]:
        """Each χ goes on from the last."""
        options = {"trunc_params": {"chi_max": chis[0], "svd_min": 1e-8}, "mixer": True, "combine": True}
        options |= {"mixer_params": {"disable_after": 2 * _SWEEPS_PER_CHECK}, "max_N_sites_per_ring": 10**3}
        engine, before = TwoSiteDMRGEngine(self.psi, self._model, options | {"lanczos_params": {"N_max": 6}}), np.inf
        # TeNPy warns of options that it has not read, as when time runs out before the first sweep.
        for part in (
            engine.options,
            *map(engine.options.subconfig, ("trunc_params", "mixer_params", "lanczos_params")),
        ):
            part.touch(*part.keys())
        for chi in chis:
            # Without the mixer, updates of two sites cannot add the states that only distant terms entangle.
            engine.mixer_activate()
            engine.trunc_params["chi_max"], energies = chi, [np.inf]
            while len(energies) <= _MOST_CHECKS:
                for _ in range(_SWEEPS_PER_CHECK):
                    check_deadline()
                    engine.sweep(optimize=True, meas_E_trunc=False)
                totals, ages = (engine.update_stats[name] for name in ("E_total", "age"))
                first = -1 - 2 * self.psi.L
                energies.append(float((totals[-1] - totals[first]) / (ages[-1] - ages[first])))
                gain = min(abs(before - energies[-1]), _SETTLED * abs(energies[-1]) * _SETTLED)
                if engine.mixer is None and abs(energies[-1] - energies[-2]) < _SETTLED * gain + _NOISE:
                    break
            # The energy that a further cell adds needs no canonical form, which would lose digits on weak states.
            engine.mixer_cleanup()
            before, entropy = energies[-1], float(np.mean(self.psi.entanglement_entropy()))
            yield DmrgResult(max(self.psi.chi), before, abs(before - energies[-2]), entropy)
