"""What this folder offers the package's other folders besides its public names."""

from ._catalog import CATALOG, built_in_name, catalog_name, duality_seam, parameter_names
from ._chain import CHAIN_PRECISION, PARTICLES, SPIN
from ._model import as_model
from ._text import parse_number, read_text

__all__ = [
    "duality_seam",
    "CATALOG",
    "CHAIN_PRECISION",
    "PARTICLES",
    "SPIN",
    "as_model",
    "built_in_name",
    "catalog_name",
    "parameter_names",
    "parse_number",
    "read_text",
]
