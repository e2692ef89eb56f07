"""The 4×2 spectrum along the flow, and how far it strays over a range of steps."""

from common import Analysis, print_table, short

import tnr_mpo as tm

analysis = Analysis(__doc__)
cases = [(tm.models.ising(), 8, 2, 6, 18), (tm.models.ising(), 16, 8, 8, 20), (tm.models.spin_ice(), 12, 8, 8, 20)]
rows = []
for model, size, count, first, last in [(tm.models.ising(), 4, 2, 6, 10)] if analysis.quick else cases:
    flow, exact = analysis.flow(model, size), tm.models.exact_results(model).dimensions[:count]
    misses = tm.conformal.spectrum_along_flow(flow, count)[0][first : last + 1] - exact
    rows.append((model.name, size, count, f"{first} to {last}", short(misses)))
    if size != 8:
        analysis.save(tm.report.plot_dimensions(flow, 11 if model.name == "ising" else 12), f"dimensions_{model.name}")
print_table(("model", "D", "lowest dimensions", "steps", "largest error"), rows)
