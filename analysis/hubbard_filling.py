"""K of the Hubbard chain's charge against its filling, as a scan, over the curve of the Bethe ansatz."""

import runpy

import numpy as np
from common import HERE, Analysis, print_table, short
from matplotlib.figure import Figure
from tenpy.models import FermiHubbardChain

import tnr_mpo as tm

analysis, U = Analysis(__doc__), 4.0
bethe = runpy.run_path(str(HERE.parent / "tests" / "bethe.py"))["hubbard"]


def hubbard(filling):
    return tm.from_tenpy(FermiHubbardChain({"U": U, "bc_MPS": "infinite"}), filling=filling)


fillings = [0.5] if analysis.quick else [0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
options = {"time_limit": 3} if analysis.quick else {"out": HERE / "cache" / "hubbard", "workers": 2}
rows = [row for row in tm.scan(hubbard, {"filling": fillings}, None, **options) if row.get("luttinger_parameter")]
found = np.reshape(
    [[row[x] for x in ("filling", "luttinger_parameter", "luttinger_parameter_error")] for row in rows], (-1, 3)
)

figure = Figure(figsize=(5, 3.4), dpi=150, layout="constrained")
axes, curve = figure.subplots(), np.linspace(0.03, 0.97, 3 if analysis.quick else 48)
axes.plot(curve, [bethe(U, n).luttinger_parameter for n in curve], color="0.6", linewidth=1, label="Bethe ansatz")
axes.errorbar(*found.T, fmt="o", markersize=4, label="exact rings")
axes.set(xlabel="electrons per site", ylabel="K of the charge", xlim=(0, 1), title=f"Hubbard chain, U = {U:g}")
axes.legend(frameon=False)
analysis.save(figure, "hubbard_filling")
cells = [(n, f"{k:.5f}", short(error), short(k - bethe(U, n).luttinger_parameter)) for n, k, error in found]
print_table(("filling", "K", "estimated error", "error"), cells or [(fillings[0], "", "", "")])
