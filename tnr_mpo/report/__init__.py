"""The results of a run, as tables, JSON and figures."""

from .._compatibility import keep_released_names
from ._edge_figure import plot_edges
from ._figures import (
    plot_complex_plane,
    plot_dimensions,
    plot_dispersion,
    plot_structure_factor,
    plot_tensors,
    plot_towers,
)
from ._operators import OperatorRecord
from ._record import Attempt, BoundaryRecord, ChainRecord, RunSettings
from ._results import Results

__all__ = [
    "Attempt",
    "BoundaryRecord",
    "ChainRecord",
    "OperatorRecord",
    "Results",
    "RunSettings",
    "plot_complex_plane",
    "plot_dimensions",
    "plot_dispersion",
    "plot_edges",
    "plot_structure_factor",
    "plot_tensors",
    "plot_towers",
]

keep_released_names(globals())
