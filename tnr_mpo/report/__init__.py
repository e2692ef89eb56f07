"""The results of a run, as tables, JSON and figures."""

from .._compatibility import keep_released_names
from ._figures import plot_dimensions, plot_dispersion, plot_tensors
from ._record import Attempt, BoundaryRecord, ChainRecord, RunSettings
from ._results import Results

__all__ = [
    "Attempt",
    "BoundaryRecord",
    "ChainRecord",
    "Results",
    "RunSettings",
    "plot_dimensions",
    "plot_dispersion",
    "plot_tensors",
]

keep_released_names(globals())
