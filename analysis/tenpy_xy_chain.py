"""Our Ising boundary MPS against TeNPy's VUMPS ground state of the XY chain that commutes with the row.

In Pauli matrices that chain is H = -Σ (X X + r² Y Y + 2r coth(2β) Z), with r = exp(-2β).
"""

import numpy as np
from common import Analysis, print_table
from tenpy.models.spins import SpinChain
from tenpy_chains import ground_state

import tnr_mpo as tm

analysis = Analysis(__doc__)
beta, chi = (0.3, 4) if analysis.quick else (0.4, 12)
ratio = np.exp(-2 * beta)
couplings = {"Jx": -4, "Jy": -4 * ratio**2, "Jz": 0, "hz": 4 * ratio / np.tanh(2 * beta)}
chain = SpinChain({"L": 1, "S": 0.5, "bc_MPS": "infinite", "conserve": None, **couplings})
theirs = ground_state(chain, chi, 1e-9).to_MPS()
ours = tm.boundary_vumps(tm.to_mpo(tm.models.ising(beta)), chi)

spectra = np.sort(theirs.entanglement_spectrum()[0]), ours.entanglement_spectrum()
rows = [(f"entanglement level {k}", spectra[0][k], spectra[1][k]) for k in range(chi // 2)]
rows.append(("correlation length", theirs.correlation_length2(), ours.correlation_length))
print_table((f"β={beta}, χ={chi}", "TeNPy", "ours"), ((name, f"{a:.6f}", f"{b:.6f}") for name, a, b in rows))
