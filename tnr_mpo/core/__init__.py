"""What every folder needs: errors, checks, eigensolvers, row products, and the plain data of results."""

from ._arrays import nonnegative_array, numeric_array
from ._by_size import ByChi, ByWidth
from ._conformal_data import ConformalData, spin_text
from ._deadline import OutOfTimeError, check_deadline, deadline, seconds_left
from ._eigensolver import Subspace, leading_eigenpairs, leading_subspace, random_vector
from ._errors import (
    ConvergenceError,
    ConvergenceWarning,
    FixedPointError,
    InputWarning,
    NoShapeError,
    NoWavesError,
    TooLargeError,
    UnsuitableError,
    brief,
    require_boolean,
    require_choice,
    require_integer,
    require_real,
)
from ._findings import Estimate, Order, Phase
from ._matrices import bond_projectors, matrix_power, on_leg, polar, whole_multiplets
from ._memory import boundary_bytes, flow_bytes, keep_freed_memory, memory_limit, memory_share, require_memory
from ._numbers import EXACT_FIT, NEAR_ROUNDING, SMALLEST_GAP, SMALLEST_WEIGHT, TINY, Array, LinearMap, Tensors
from ._rounding import DOUBLE_NOISE, is_harmless, rounding_errors, without_noise
from ._rows import adjoint_defect, dominant, overlap_matrix, row_distance, row_matrix, side_by_side, turned
from ._sealed import FrozenDict, Sealed, public_fields, sealed
from ._sector import QuantumNumber, Sector, WithSectors, sectors_of
from ._tables import Shown, as_html, as_json, bracketed, flagged, printable, table
from ._threads import all_blas_threads_for, blas_threads_for, in_parallel, one_blas_thread, sum_in_parallel
from ._warnings import collected_warnings, warn

__all__ = [
    "DOUBLE_NOISE",
    "EXACT_FIT",
    "NEAR_ROUNDING",
    "SMALLEST_GAP",
    "SMALLEST_WEIGHT",
    "TINY",
    "Array",
    "ByChi",
    "ByWidth",
    "ConformalData",
    "ConvergenceError",
    "ConvergenceWarning",
    "Estimate",
    "FixedPointError",
    "FrozenDict",
    "InputWarning",
    "LinearMap",
    "NoShapeError",
    "NoWavesError",
    "Order",
    "OutOfTimeError",
    "Phase",
    "QuantumNumber",
    "Sealed",
    "Sector",
    "Shown",
    "Subspace",
    "Tensors",
    "TooLargeError",
    "UnsuitableError",
    "WithSectors",
    "adjoint_defect",
    "all_blas_threads_for",
    "as_html",
    "as_json",
    "blas_threads_for",
    "bond_projectors",
    "boundary_bytes",
    "bracketed",
    "brief",
    "check_deadline",
    "collected_warnings",
    "deadline",
    "dominant",
    "flagged",
    "flow_bytes",
    "in_parallel",
    "is_harmless",
    "keep_freed_memory",
    "leading_eigenpairs",
    "leading_subspace",
    "matrix_power",
    "memory_limit",
    "memory_share",
    "nonnegative_array",
    "numeric_array",
    "on_leg",
    "one_blas_thread",
    "overlap_matrix",
    "polar",
    "printable",
    "public_fields",
    "random_vector",
    "require_boolean",
    "require_choice",
    "require_integer",
    "require_memory",
    "require_real",
    "rounding_errors",
    "row_distance",
    "row_matrix",
    "sealed",
    "seconds_left",
    "sectors_of",
    "side_by_side",
    "spin_text",
    "sum_in_parallel",
    "table",
    "turned",
    "warn",
    "whole_multiplets",
    "without_noise",
]
