"""The results of a run, as tables, JSON and figures."""

from .._compatibility import keep_released_names
from ._edge_figure import plot_edges
from ._evidence_figures import plot_against_bond_dim, plot_against_chi, plot_finite_size
from ._figures import (
    plot_complex_plane,
    plot_dimensions,
    plot_dispersion,
    plot_structure_factor,
    plot_tensors,
)
from ._latex import latex_table
from ._operators import OperatorRecord
from ._record import Attempt, BoundaryRecord, ChainRecord, RunSettings
from ._results import Results
from ._thermodynamics import Thermodynamics, plot_thermodynamics
from ._tower_figure import plot_towers

__all__ = [
    "Attempt",
    "BoundaryRecord",
    "ChainRecord",
    "OperatorRecord",
    "Results",
    "RunSettings",
    "Thermodynamics",
    "plot_thermodynamics",
    "plot_complex_plane",
    "latex_table",
    "plot_against_bond_dim",
    "plot_against_chi",
    "plot_finite_size",
    "plot_dimensions",
    "plot_dispersion",
    "plot_edges",
    "plot_structure_factor",
    "plot_tensors",
    "plot_towers",
]

keep_released_names(globals())
