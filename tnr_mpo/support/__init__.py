"""What every layer needs: errors, checks of input, the eigensolver, threads and memory."""

from ._arrays import nonnegative_array, numeric_array, require_nonnegative
from ._deadline import OutOfTimeError, check_deadline, deadline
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
from ._limits import EXACT_FIT, NEAR_ROUNDING, SMALLEST_GAP, SMALLEST_WEIGHT, TINY
from ._memory import boundary_bytes, flow_bytes, keep_freed_memory, memory_limit, memory_share, require_memory
from ._rounding import DOUBLE_NOISE, is_harmless, rounding_errors, without_noise
from ._sealed import FrozenDict, Sealed, sealed
from ._tables import Shown, as_html, as_json, printable, table
from ._threads import all_blas_threads_for, blas_threads_for, in_parallel, one_blas_thread, sum_in_parallel
from ._types import Array, LinearMap, Tensors
from ._warnings import collected_warnings, warn

__all__ = [
    "Array",
    "ConvergenceError",
    "ConvergenceWarning",
    "DOUBLE_NOISE",
    "EXACT_FIT",
    "NEAR_ROUNDING",
    "FixedPointError",
    "FrozenDict",
    "InputWarning",
    "LinearMap",
    "NoShapeError",
    "NoWavesError",
    "OutOfTimeError",
    "SMALLEST_GAP",
    "SMALLEST_WEIGHT",
    "Sealed",
    "Shown",
    "Subspace",
    "TINY",
    "Tensors",
    "TooLargeError",
    "UnsuitableError",
    "all_blas_threads_for",
    "as_html",
    "as_json",
    "blas_threads_for",
    "boundary_bytes",
    "brief",
    "check_deadline",
    "collected_warnings",
    "deadline",
    "flow_bytes",
    "in_parallel",
    "is_harmless",
    "keep_freed_memory",
    "leading_eigenpairs",
    "leading_subspace",
    "memory_limit",
    "memory_share",
    "nonnegative_array",
    "numeric_array",
    "one_blas_thread",
    "printable",
    "random_vector",
    "require_boolean",
    "require_choice",
    "require_integer",
    "require_memory",
    "require_nonnegative",
    "require_real",
    "rounding_errors",
    "sealed",
    "sum_in_parallel",
    "table",
    "warn",
    "without_noise",
]
