"""What conformal field theory adds to the measured data: known theories, edges, and lattice operators."""

from ._expansion import OperatorExpansion, operator_expansion

__all__ = ["OperatorExpansion", "operator_expansion"]
