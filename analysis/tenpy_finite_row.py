"""TeNPy's DMRG and ExactDiag on our finite periodic MPO, against our own 4×2 and infinite-row results."""

import numpy as np
from common import Analysis, print_table
from tenpy.algorithms import dmrg
from tenpy.algorithms.exact_diag import ExactDiag
from tenpy.models.lattice import Chain
from tenpy.models.model import MPOModel
from tenpy.networks.mps import MPS

import tnr_mpo as tm

analysis = Analysis(__doc__)
model = tm.models.ising()


def levels(width):
    solver = ExactDiag.from_H_mpo(tm.to_mpo(model, "periodic", width))
    solver.build_full_H_from_mpo()
    solver.full_diagonalization()
    return np.log(np.sort(solver.E)[::-1][:3])


def dmrg_log_value(width):
    """DMRG finds the lowest eigenvalue, so it gets minus the row. That is sound only for a Hermitian row."""
    row = tm.to_mpo(model.tensor / np.exp(0.9), "periodic", width, conserve="Zn")
    row.set_W(0, -row.get_W(0))
    psi = MPS.from_product_state(row.sites, [0] * width, unit_cell_width=width)
    options = {"trunc_params": {"chi_max": 48, "svd_min": 1e-9}, "mixer": True, "max_E_err": 1e-12}
    energy = dmrg.run(psi, MPOModel(Chain(width, row.sites[0], bc_MPS="finite"), row), options)["E"]
    return np.log(-energy) + 0.9 * width


# The 4×2 matrix of step 2 is a cylinder of eight spins.
ours = tm.linear_spectrum(tm.coarse_grain(model, 6, steps=3).steps[2], 2).dimensions
exact = levels(8)
rows = [
    (f"Δ_{name} on 8 spins", "`ExactDiag`", (exact[0] - exact[k + 1]) * 8 / (2 * np.pi), ours[k])
    for k, name in enumerate("σε")
]
narrow, wide = (8, 12) if analysis.quick else (16, 24)
per_site = [dmrg_log_value(width) / width for width in (narrow, wide)]
slope = (per_site[0] - per_site[1]) / (narrow**-2 - wide**-2)
bulk = tm.boundary_vumps(tm.to_mpo(model), 8 if analysis.quick else 18).log_z_per_site
charge = tm.linear_spectrum(analysis.fixed_point(model, 4 if analysis.quick else 6)).central_charge
rows.append(("log Z per site", f"DMRG, {narrow} and {wide} spins", per_site[1] - slope / wide**2, bulk))
rows.append(("c", f"DMRG, {narrow} and {wide} spins", 6 * slope / np.pi, charge))
print_table(
    ("quantity", "TeNPy's method", "TeNPy", "ours"), ((*row[:2], f"{row[2]:.6f}", f"{row[3]:.6f}") for row in rows)
)
