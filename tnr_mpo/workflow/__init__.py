"""Runs and scans, which put the other layers to work."""

from ._coarse_grain import coarse_grain
from ._edges import edge_entropy, seam_spectrum, strip_spectrum
from ._exact_spectrum import exact_spectrum
from ._finite_size import finite_size_scaling
from ._method import Progress
from ._ope_table import ope_table
from ._run import run
from ._scan import scan

__all__ = [
    "Progress",
    "coarse_grain",
    "edge_entropy",
    "exact_spectrum",
    "finite_size_scaling",
    "ope_table",
    "run",
    "scan",
    "seam_spectrum",
    "strip_spectrum",
]
