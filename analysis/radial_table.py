"""The radial spectrum beside the exact values and Table I of Bal et al., PRL 118, 250602."""

from common import Analysis, print_table

import tnr_mpo as tm

PAPER = {
    "ising": (0.125236, 0.999282, 1.123883, 1.123883, 1.992823, 1.994090, 1.996882, 1.998575),
    "spin_ice": (0.163117, 0.167204, 0.659684, 0.662008, 0.997286, 0.997413, 1.163503, 1.163503),
}

analysis = Analysis(__doc__)
header, columns = [], []
for model, size in [(tm.models.ising(), 4)] if analysis.quick else [(tm.models.ising(), 6), (tm.models.spin_ice(), 10)]:
    ours = tm.radial_spectrum(analysis.fixed_point(model, size)).dimensions
    header += [f"{model.name}, exact", "paper", f"ours, D={size}"]
    columns += [tm.models.exact_results(model).dimensions[:8], PAPER[model.name], ours]
print_table(header, ([f"{value:.6f}" for value in row] for row in zip(*columns, strict=True)))
