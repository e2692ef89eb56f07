"""The relative error of log Z per site against D, for TNR+ and for nonnegative TRG."""

import numpy as np
from common import Analysis, print_table, short

import tnr_mpo as tm
from tnr_mpo.report._figures import new_figure

analysis = Analysis(__doc__)
cases = {"critical Ising": (tm.models.ising(), (4, 6, 8, 12, 16)), "spin ice": (tm.models.spin_ice(), (6, 8, 10, 12))}
figure, rows = new_figure(7.5, 3.2), []
for axes, (name, (model, sizes)) in zip(figure.subplots(1, 2, sharey=True), cases.items(), strict=True):
    exact, sizes, errors = tm.models.exact_results(model).log_z_per_site, (4,) if analysis.quick else sizes, []
    for size in sizes:
        flow = analysis.flow(model, size)
        trg = analysis.flow(model, size, solver="none", steps=12).log_z_per_site if size < 10 else np.nan
        errors.append([abs(value / exact - 1) for value in (flow.log_z_per_site, trg)])
        rows.append((name, size, *map(short, errors[-1]), short(flow.log_z_error / exact)))
    for label, marker, series in zip(("TNR₊", "nonnegative TRG"), "o^", zip(*errors, strict=True), strict=True):
        axes.semilogy(sizes, series, marker + "-", markersize=4, linewidth=1, label=label)
    axes.set(xlabel="bond dimension D", title=name, xticks=sizes)
figure.axes[0].set_ylabel("relative error of log Z per site")
figure.axes[1].legend(frameon=False, loc="lower left")
analysis.save(figure, "log_z_error")
print_table(("model", "D", "TNR₊", "nonnegative TRG", "`log_z_error`"), rows)
