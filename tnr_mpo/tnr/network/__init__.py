"""Blocks, loops and cylinders, and their contractions."""

from ._block import Block, Halves, Loop, facing_matrix, join_sides, pull_back, sides_from_halves
from ._cross import cross_overlap
from ._cylinder import brick_wall, half_rows, row_of_blocks, site_tensors, square_moduli, staircase, torus_trace
from ._geometry import Geometry, measure_geometry
from ._metric import Metric, cut_matrix, mirrored_cut_matrix
from ._remembered import once_per_block
from ._two_holes import cross_holes, own_holes

__all__ = [
    "Block",
    "Geometry",
    "Halves",
    "Loop",
    "Metric",
    "brick_wall",
    "cross_holes",
    "cross_overlap",
    "cut_matrix",
    "facing_matrix",
    "half_rows",
    "join_sides",
    "measure_geometry",
    "mirrored_cut_matrix",
    "once_per_block",
    "own_holes",
    "pull_back",
    "row_of_blocks",
    "sides_from_halves",
    "site_tensors",
    "square_moduli",
    "staircase",
    "torus_trace",
]
