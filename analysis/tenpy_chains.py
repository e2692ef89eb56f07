"""TeNPy's own engines on spin chains, as the comparisons and the benchmark use them."""

import warnings

import numpy as np
from tenpy.algorithms import vumps
from tenpy.algorithms.plane_wave_excitation import PlaneWaveExcitationEngine
from tenpy.networks.mps import MPS

warnings.filterwarnings("ignore", message=".*(new (experimental )?feature|unused option|Unused option|Maximum Lanczos)")

# With TeNPy's default Lanczos settings, VUMPS stalls well above these tolerances. The plane waves do not need them.
LANCZOS = {"N_min": 10, "N_max": 40, "P_tol": 1e-26, "reortho": True, "cutoff": 1e-15}


def ground_state(model, chi, tolerance=1e-11, sweeps=200):
    np.random.seed(0)  # noqa: NPY002  TeNPy draws its start from NumPy's global generator.
    psi = MPS.from_desired_bond_dimension(model.lat.mps_sites(), chi, bc="infinite", unit_cell_width=model.lat.N_sites)
    options = {
        "max_split_err": tolerance,
        "max_sweeps": sweeps,
        "lanczos_params": dict(LANCZOS),
        "check_overlap": False,
    }
    engine = vumps.SingleSiteVUMPSEngine(psi, model, options)
    engine.run()
    return engine.psi


def plane_waves(psi, model):
    """A function from a momentum to the lowest excitation energy."""
    # A round trip through an MPS would cut the smallest Schmidt values, and with them the tangent space.
    engine = PlaneWaveExcitationEngine(psi, model, {})
    return lambda momentum: float(engine.run(momentum, num_ev=1)[0][0].real)
