"""Known conformal field theories, and the labels that they give to measured data. No solver reads them."""

from ._exponents import Exponents, exponents
from ._identify import Identification, identify
from ._theory import Theory

__all__ = ["Exponents", "Identification", "Theory", "exponents", "identify"]
