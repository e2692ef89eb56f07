"""The errors of the CFT data with default settings, worst over seeds, and how honest their estimates are."""

import numpy as np
from common import Analysis, measured_levels, print_row, print_table, short

import tnr_mpo as tm

analysis = Analysis(__doc__)
models = tm.models
CASES = {
    # name: model, D, seeds, and the index of ε with the exact C_σσε
    "Ising": (models.ising(), 6, 3, (2, 0.5)),
    "Ising, larger D": (models.ising(), 8, 2, (2, 0.5)),
    "Ising, K_x=0.3": (models.ising(1, jx=0.3, jy=0.61667915941610), 6, 2, (2, 0.5)),
    "3-state Potts": (models.potts(), 9, 2, (3, 0.546)),
    "spin ice (free boson)": (models.spin_ice(), 10, 2, None),
    "six-vertex, c=0.8 (free boson)": (models.six_vertex(c=0.8), 10, 1, None),
    "six-vertex, c=1.6 (free boson)": (models.six_vertex(c=1.6), 10, 1, None),
}
ratios = []


def errors(model, size, seed, ope):
    exact, fixed = models.exact_results(model), analysis.fixed_point(model, size, seed=seed)
    linear, radial = tm.linear_spectrum(fixed), tm.radial_spectrum(fixed)
    own, known = measured_levels(fixed, exact.dimensions[:8]), np.array(exact.dimensions)
    charge, misses = linear.central_charge - exact.central_charge, radial.dimensions[own] - known[own]
    ratios.extend([*(radial.errors[own] / np.abs(misses)), linear.central_charge_error / abs(charge)])
    ratios.extend(linear.errors[own] / np.abs(linear.dimensions[own] - known[own]))
    coefficient = tm.ope_coefficients(fixed, ope[0])[1, 1, ope[0]] - ope[1] if ope else np.nan
    log_z = fixed.flow.log_z_per_site / exact.log_z_per_site - 1
    return log_z, fixed.residual, charge, misses[0], np.abs(misses).max(), coefficient, len(own)


print_row("model", "D", "seeds", "levels", "log Z", "residual", "c", "lowest Δ", "all Δ", "C_σσε")
print("|" + "---|" * 10)
for name, (model, size, seeds, ope) in (
    {"Ising": (models.ising(), 4, 1, (2, 0.5))} if analysis.quick else CASES
).items():
    if analysis.only in name:
        found = np.array([errors(model, size, seed, ope) for seed in range(seeds)])
        print_row(name, size, seeds, int(found[:, -1].min()), *(short(column) for column in found.T[:-1]))
print()
within = np.sum(np.array(ratios) >= 1 / 3)
print_table(
    ("values", "within three estimates", "median estimate over error"),
    [(len(ratios), within, f"{np.median(ratios):.1f}")],
)
