"""TeNPy's own engines on spin chains, as the comparisons and the benchmark use them."""

import warnings

from tenpy.algorithms import vumps
from tenpy.algorithms.plane_wave_excitation import PlaneWaveExcitationEngine
from tenpy.networks.mps import MPS
from tenpy.networks.uniform_mps import UniformMPS

warnings.filterwarnings("ignore", message=".*(new (experimental )?feature|unused option|Unused option)")

# With TeNPy's default Lanczos settings, VUMPS stalls well above these tolerances.
LANCZOS = {"N_min": 10, "N_max": 40, "P_tol": 1e-26, "reortho": True, "cutoff": 1e-15}


def ground_state(model, chi, tolerance=1e-11, sweeps=200):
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
    engine = PlaneWaveExcitationEngine(
        UniformMPS.from_MPS(psi.copy().to_MPS()), model, {"lanczos_params": {"N_max": 50}}
    )
    return lambda momentum: float(engine.run(momentum, num_ev=1)[0][0].real)
