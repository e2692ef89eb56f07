"""The dispersion of the Ising fixed point's infinite row, against ε(k) = k."""

import numpy as np
from common import Analysis, print_table, short

import tnr_mpo as tm

analysis = Analysis(__doc__)
size, chi, count, seeds = (4, 6, 2, [0]) if analysis.quick else (6, 18, 20, [0, 1, 2])
momenta, rows = np.linspace(0, np.pi, count + 1)[1:], []
for seed in seeds:
    fixed = analysis.fixed_point(tm.models.ising(), size, seed=seed)
    found = tm.dispersion(tm.boundary_vumps(tm.to_mpo(fixed), chi), momenta)
    rows.append((seed, size, chi, short(found.energies[:, 0] / momenta - 1), f"{found.velocity:.5f}"))
    if seed == 0:
        analysis.save(tm.report.plot_dispersion(found, momenta), "dispersion")
print_table(("seed", "D", "χ", "largest relative error", "velocity"), rows)
