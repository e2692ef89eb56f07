"""Runs and scans, which put the other layers to work."""

from ._edges import edge_entropy, seam_spectrum, strip_spectrum
from ._job import Progress
from ._point import model_of, task_of
from ._renormalization import first_bond_dim, stride
from ._run import run
from ._scan import scan
from ._tasks import Row, Store, Workers

__all__ = [
    "Progress",
    "Row",
    "Store",
    "Workers",
    "edge_entropy",
    "first_bond_dim",
    "model_of",
    "run",
    "scan",
    "seam_spectrum",
    "stride",
    "strip_spectrum",
    "task_of",
]
