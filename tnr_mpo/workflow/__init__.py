"""Runs and scans, which put the other layers to work."""

from ._coarse_grain import coarse_grain
from ._edges import edge_entropy, seam_spectrum, strip_spectrum
from ._finite_size import finite_size_scaling
from ._method import Progress
from ._point import model_of, task_of
from ._run import run
from ._scan import scan
from ._tasks import Row, Store, Workers

__all__ = [
    "Progress",
    "Row",
    "Store",
    "Workers",
    "coarse_grain",
    "edge_entropy",
    "finite_size_scaling",
    "model_of",
    "run",
    "scan",
    "seam_spectrum",
    "strip_spectrum",
    "task_of",
]
