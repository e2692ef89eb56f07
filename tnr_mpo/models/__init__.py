"""Boltzmann weights: built-in models, builders for your own, and exact results to compare with."""

from ._builders import from_bond_weights, from_checkerboard, from_energy, from_plaquette_weights, from_vertex_weights
from ._catalog import (
    ashkin_teller,
    baxter_wu,
    blume_capel,
    by_name,
    clock,
    dimers,
    hard_hexagons,
    hard_squares,
    ising,
    phi4,
    potts,
    rsos,
    six_vertex,
    spin_ice,
    xy,
)
from ._chain import Chain
from ._continuous import from_continuous
from ._exact import ExactResults, exact_results
from ._files import from_file
from ._lattices import from_honeycomb, from_kagome, from_triangular
from ._model import Model, from_array
from ._peps import from_peps

__all__ = [
    "Chain",
    "ExactResults",
    "Model",
    "ashkin_teller",
    "baxter_wu",
    "blume_capel",
    "by_name",
    "clock",
    "dimers",
    "exact_results",
    "from_array",
    "from_bond_weights",
    "from_checkerboard",
    "from_continuous",
    "from_energy",
    "from_file",
    "from_honeycomb",
    "from_kagome",
    "from_peps",
    "from_plaquette_weights",
    "from_triangular",
    "from_vertex_weights",
    "hard_hexagons",
    "hard_squares",
    "ising",
    "phi4",
    "potts",
    "rsos",
    "six_vertex",
    "spin_ice",
    "xy",
]
