"""Chains with a filling, several modes or logarithms, through `run` with no settings and through iDMRG for as long.

Results are kept in analysis/cache. The whole takes about a quarter of an hour.
"""

import logging
import re
import runpy
import time
from typing import NamedTuple

import numpy as np
from common import HERE, Analysis, print_row, short
from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.models import BoseHubbardChain, FermiHubbardChain, FermionChain, SpinChain
from tenpy.models.tj_model import tJChain
from tenpy.networks.mps import MPS

import tnr_mpo as tm

BilinearBiquadratic = runpy.run_path(str(HERE.parent / "tests" / "chain_models.py"))["BilinearBiquadratic"]
NOTHING = float("nan")
CHIS = (16, 24, 36, 54, 80, 120, 180, 270)


class Case(NamedTuple):
    """iDMRG starts from `state`, whose filling we get too unless it is `free`. `wave` is the operator of K."""

    build: type
    parameters: dict
    state: list
    wave: str
    energy: float
    charge: float
    parameter: float = NOTHING
    velocities: tuple = ()
    dimension: float = NOTHING
    gap: float = NOTHING
    free: bool = False

    @property
    def model(self):
        return self.build(self.parameters | {"bc_MPS": "infinite", "L": len(self.state)})


NEEL, QUARTER = ["up", "down"], ["up", "up", "down", "up"]
CASES = {
    "XXZ, Jz=0.5, h=1.1335": Case(
        SpinChain,
        {"Jz": 0.5, "hz": 1.1334932855},
        QUARTER,
        "Sz",
        -0.5038607722,
        1,
        0.8447127471,
        (0.8329001964,),
        free=True,
    ),
    "XXZ, Jz=1, h=1.5849": Case(
        SpinChain, {"hz": 1.5849358030}, QUARTER, "Sz", -0.6138693867, 1, 0.7655998474, (0.9111211292,), free=True
    ),
    "free fermions, μ=1": Case(
        FermionChain, {"V": 0, "mu": 1}, [1, 1, 0] * 2, "N", -(3**0.5) / np.pi - 2 / 3, 1, 1, (3**0.5,), free=True
    ),
    "Hubbard, U=4, n=1/2": Case(
        FermiHubbardChain,
        {"U": 4},
        ["up", "empty", "down", "empty"],
        "Ntot",
        -0.7580435124,
        2,
        0.7113853528,
        (0.8818402434, 1.8148450861),
    ),
    "t-J, J=2, n=2/3": Case(
        tJChain,
        {"J": 2},
        ["up", "down", "empty"] * 2,
        "Ntot",
        -1.1168055263,
        2,
        0.7715730933,
        (1.0182039570, 2.1730952650),
    ),
    "Hubbard, U=4, n=1": Case(
        FermiHubbardChain, {"U": 4}, NEEL, "", -0.5737293679, 1, velocities=(1.2263060489,), gap=1.2867270220
    ),
    "Hubbard, U=0, n=1": Case(FermiHubbardChain, {"U": 0}, NEEL, "Ntot", -4 / np.pi, 2, 1, (2, 2)),
    "Bose-Hubbard, U=2, n=1": Case(BoseHubbardChain, {"U": 2, "n_max": 3}, [1, 1], "", NOTHING, 1),
    "Heisenberg": Case(SpinChain, {}, NEEL, "Sz", 1 / 4 - np.log(2), 1, 1 / 2, (np.pi / 2,), 1 / 2),
    "spin 1, S·S − (S·S)²": Case(BilinearBiquadratic, {"b": -1}, NEEL, "", -4, 3 / 2, NOTHING, (2 * np.pi,), 3 / 8),
    "spin 1, S·S + (S·S)²": Case(
        BilinearBiquadratic,
        {"b": 1},
        ["up", "0.0", "down"],
        "",
        2 - np.log(3) - np.pi / 27**0.5,
        2,
        NOTHING,
        (2 * np.pi / 3,),
        2 / 3,
    ),
    "XX, muJ=0.5": Case(
        SpinChain, {"Jz": 0, "muJ": 0.5}, NEEL, "Sz", -(1.25**0.5) / np.pi, 1, 1, (1.25**0.5,), free=True
    ),
}


def ours(case):
    """The seconds, the theory, the errors, and the largest of those over its estimate."""
    start = time.perf_counter()
    chain = tm.from_tenpy(case.model, initial_state=None if case.free else case.state)
    results = tm.run(chain, until="radial", seed=analysis.seed)
    seconds, cft, record = time.perf_counter() - start, results.cft, results.chain
    speeds = np.array(case.velocities or [NOTHING])
    relative = np.abs(np.array(cft.velocities) / speeds - 1), np.array(cft.velocity_errors) / speeds
    pairs = [
        (record.energy_per_site - case.energy, record.energy_error),
        (cft.central_charge - case.charge, cft.central_charge_error),
        ((cft.luttinger_parameter or NOTHING) - case.parameter, cft.luttinger_parameter_error or NOTHING),
        (np.r_[cft.dimensions, NOTHING][0] - case.dimension, np.r_[cft.errors, NOTHING][0]),
        (record.mode_gaps.get("N", NOTHING) - case.gap, record.mode_gap_errors.get("N", NOTHING)),
        *zip(*relative, strict=True),
    ]
    name = results.theories.name if results.theories else ""
    return seconds, re.sub(r" \(.*", "", name), [abs(x) for x, _ in pairs], np.nanmax([abs(x) / y for x, y in pairs])


def luttinger_parameter(psi, operator, length):
    """From the structure factor's slope, at two momenta that are small on the lattice and large against 1/ξ."""
    distances, mean = np.arange(int(12 * length) + 50), psi.expectation_value(operator)
    rows = [
        psi.correlation_function(operator, operator, [n], n + distances)[0] - mean[n] * mean[(n + distances) % psi.L]
        for n in range(psi.L)
    ]
    correlation, k = np.mean(rows, axis=0).real, np.array([1, 2]) * np.clip(3 / length, 0.1, 0.3)
    factor = np.cos(np.outer(k, distances)) @ (correlation * np.where(distances, 2, 1))
    return 2 * np.pi * np.diff(factor)[0] / k[0] / (2 if operator == "Ntot" else 1)


def theirs(case, seconds):
    """As in chains.py. Each χ starts from the last, and the last may overrun the time."""
    start, points, model = time.perf_counter(), [], case.model
    psi = MPS.from_product_state(
        model.lat.mps_sites(), case.state, "infinite", model.H_MPO.dtype, unit_cell_width=len(case.state)
    )
    for chi in CHIS[: 2 if analysis.quick else None]:
        options = {"trunc_params": {"chi_max": chi, "svd_min": 1e-10}, "max_E_err": 1e-9, "max_S_err": 1e-4}
        options |= {
            "mixer": chi == CHIS[0],
            "max_sweeps": 10 if analysis.quick else 240 // psi.L,
            "max_trunc_err": 1.0,
            "update_env": 0,
        }
        options |= {"lanczos_params": {"N_max": 6}, "norm_tol": 1e-3, "diag_method": "lanczos", "combine": True}
        begun = time.perf_counter()
        energy, _ = TwoSiteDMRGEngine(psi, model, options).run()
        points.append((chi, psi.correlation_length2(), np.mean(psi.entanglement_entropy()), float(np.real(energy))))
        if len(points) > 2 and 2 * time.perf_counter() - start - begun > seconds:
            break
    chis, lengths, entropies, energies = np.array(points).T
    energy = np.polyfit(lengths[-2:] ** -2.0, energies[-2:], 1)[1]
    charge = 6 * np.polyfit(np.log(lengths), entropies, 1)[0]
    parameter = luttinger_parameter(psi, case.wave, lengths[-1]) if case.wave else NOTHING
    errors = np.abs([energy - case.energy, charge - case.charge, parameter - case.parameter]).tolist()
    return time.perf_counter() - start, f"χ={chis[-1]:.0f}", errors


analysis = Analysis(__doc__)
logging.getLogger("tenpy").setLevel(logging.ERROR)
header = (
    "chain",
    "by",
    "seconds",
    "theory, or χ",
    "energy",
    "c",
    "K",
    "lowest Δ",
    "charge gap",
    "velocities",
    "error / estimate",
)
print_row(*header)
print("|" + "---|" * len(header))
for name, case in list(CASES.items())[-1 if analysis.quick else 0 :]:
    if re.search(analysis.only, name):
        folder = HERE / "cache" / f"liquid-{list(CASES).index(name)}-{analysis.seed}"
        seconds, theory, errors, ratio = analysis.cached(folder / "ours.json", lambda case=case: ours(case))
        cells = [*map(short, errors[:5]), ", ".join(map(short, errors[5:]))]
        print_row(name, "us", f"{seconds:.0f}", theory, *cells, f"{ratio:.1f}")
        spent, chi, others = analysis.cached(
            folder / "tenpy.json", lambda case=case, seconds=seconds: theirs(case, seconds)
        )
        cells = [f"**{short(x)}**" if x < own else short(x) for x, own in zip(others, errors, strict=False)]
        print_row("", "iDMRG", f"{spent:.0f}", chi, *cells, "", "", "", "")
