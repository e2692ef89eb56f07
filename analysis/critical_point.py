"""The Ising model's critical β, by bisection on the number of ground states."""

from common import Analysis, print_table, short

import tnr_mpo as tm

analysis = Analysis(__doc__)
size, width, ends = (4, 5e-2, (0.38, 0.52)) if analysis.quick else (8, 1e-5, (0.42, 0.45))
found = tm.find_critical_point(tm.models.ising, *ends, size, width=width)
error = found.value - tm.models.ising().parameters["beta"]
print_table(("D", "β_c", "error", "flows"), [(size, f"{found.value:.7f}", short(error), found.flows)])
