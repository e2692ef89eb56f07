"""The boundary engines on bare tensors, against exact results."""

import numpy as np
from common import Analysis, print_table, short

import tnr_mpo as tm

analysis = Analysis(__doc__)
models, exact = tm.models, tm.models.exact_results
momenta = np.linspace(0, np.pi, 2 if analysis.quick else 11)
rows = []


def solve(name, model, chi, tensor=None):
    boundary = tm.boundary_vumps(tm.to_mpo(model if tensor is None else tensor), 4 if analysis.quick else chi)
    rows.append((name, "log Z", boundary.chi, short(boundary.log_z_per_site - exact(model).log_z_per_site)))
    return boundary


for beta in (0.35, 0.5):
    boundary = solve(f"Ising, β={beta}", model := models.ising(beta), 16)
    energies = tm.dispersion(boundary, momenta, domain_wall=beta > 0.45).energies[:, 0]
    rows.append(
        ("", "domain-wall " * (beta > 0.45) + "dispersion", "", short(energies - exact(model).dispersion(momenta)))
    )
rows.append(("", "magnetization", "", short(boundary.expectation_value("spin") - (1 - np.sinh(1) ** -4) ** 0.125)))
solve("Ising, β_c", critical := models.ising(), 18)
u, _, v = np.linalg.svd(np.random.default_rng(0).normal(size=(2, 2)))
gauged = np.einsum("au,lurd,db->larb", gauge := u * [1, 15] @ v, critical.tensor, np.linalg.inv(gauge))
solve("the same, in a gauge of condition number 15", critical, 18, gauged)
solve("hard squares, z=1", models.hard_squares(), 16)
solve("spin ice", models.spin_ice(), 32)
for name, model in (("Ising, β_c", critical), ("hard hexagons, z_c", models.hard_hexagons())):
    scaling = tm.entanglement_scaling(model, (4, 6, 8)) if analysis.quick else tm.entanglement_scaling(model)
    miss = scaling.central_charge - exact(model).central_charge
    error = f"{short(miss)} (estimated {short(scaling.central_charge_error)})"
    rows.append((name, "c from S against log ξ", f"{scaling.chis[0]} to {scaling.chis[-1]}", error))
print_table(("model", "quantity", "χ", "error"), rows)
