"""What this folder offers the package's other folders besides its public names."""

from ._catalog import CATALOG, built_in_name, catalog_name, duality_seam, parameter_names
from ._chain import CHAIN_PRECISION, PARTICLES, SPIN, definite_density, log_z_from, velocity_of
from ._chain_symmetries import hamiltonian_rings, site_symmetries
from ._model import is_tenpy_hamiltonian, model_from
from ._sparse_terms import NOISE, as_real, first_terms, reach_of
from ._terms import fewest_channels, strength_beyond
from ._text import parse_number, read_text
from ._whole_chain import WholeChainRing

__all__ = [
    "CATALOG",
    "CHAIN_PRECISION",
    "NOISE",
    "PARTICLES",
    "SPIN",
    "WholeChainRing",
    "as_real",
    "built_in_name",
    "catalog_name",
    "definite_density",
    "duality_seam",
    "fewest_channels",
    "first_terms",
    "hamiltonian_rings",
    "is_tenpy_hamiltonian",
    "log_z_from",
    "model_from",
    "parameter_names",
    "parse_number",
    "reach_of",
    "read_text",
    "site_symmetries",
    "strength_beyond",
    "velocity_of",
]
