"""What this folder offers the package's other folders besides its public names."""

from ._catalog import CATALOG, built_in_name, catalog_name, duality_seam, parameter_names
from ._chain import CHAIN_PRECISION, PARTICLES, SPIN, definite_density, log_z_from, velocity_of
from ._model import as_model
from ._terms import fewest_channels, strength_beyond
from ._text import parse_number, read_text

__all__ = [
    "CATALOG",
    "CHAIN_PRECISION",
    "PARTICLES",
    "SPIN",
    "as_model",
    "built_in_name",
    "catalog_name",
    "definite_density",
    "duality_seam",
    "fewest_channels",
    "log_z_from",
    "parameter_names",
    "parse_number",
    "read_text",
    "strength_beyond",
    "velocity_of",
]
