"""What this folder offers the package's other folders besides its public names."""

from ._catalog import CATALOG, catalog_name, parameter_names
from ._chain import is_same
from ._model import as_model
from ._text import parse_number, read_text

__all__ = ["CATALOG", "as_model", "catalog_name", "is_same", "parameter_names", "parse_number", "read_text"]
