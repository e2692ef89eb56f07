"""Whole runs, scans, files, tables and figures."""

from ._figures import plot_dimensions, plot_dispersion, plot_tensors
from ._job import BoundaryRecord, Results, RunSettings
from ._run import run
from ._scan import scan
from ._storage import load, save

__all__ = [
    "BoundaryRecord",
    "Results",
    "RunSettings",
    "load",
    "plot_dimensions",
    "plot_dispersion",
    "plot_tensors",
    "run",
    "save",
    "scan",
]
