"""The Ising model's effective Hamiltonians along the flow, below, at and above the critical temperature."""

from common import Analysis, print_table, short

import tnr_mpo as tm

analysis = Analysis(__doc__)
size, steps = (4, 20) if analysis.quick else (6, 30)
critical_beta, panels, rows = tm.models.ising().parameters["beta"], {}, []
for temperature in (0.9, 1.0, 1.1):
    flow = analysis.flow(tm.models.ising(critical_beta / temperature), size, steps=steps)
    end = analysis.fixed_point(flow.model, size) if flow.phase.kind == "critical" else flow.steps[-1]
    residual = end.residual if isinstance(end, tm.FixedPoint) else tm.fixed_point_residual(flow)
    panels |= {f"T = {temperature:g} $T_c$, step {index}": flow.steps[index] for index in (0, 4, 10)}
    panels[f"T = {temperature:g} $T_c$, fixed point"] = end
    rows.append((temperature, flow.phase.kind, flow.phase.ground_states or "", end.block.bond_dim, short(residual)))
analysis.save(tm.report.plot_tensors(panels), "fixed_point_tensors")
print_table(("T/T_c", "phase", "ground states", "D at the fixed point", "residual"), rows)
