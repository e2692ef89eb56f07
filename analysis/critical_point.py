"""The Ising model's critical β, by bisection on the number of ground states."""

from common import Analysis, print_table, short

import tnr_mpo as tm

analysis = Analysis(__doc__)
size, width = (2, 1e-2) if analysis.quick else (8, 1e-5)
found = tm.find_critical_point(tm.models.ising, 0.42, 0.45, size, width=width)
error = found.value - tm.models.ising().parameters["beta"]
print_table(("D", "β_c", "error", "flows"), [(size, f"{found.value:.7f}", short(error), found.flows)])
