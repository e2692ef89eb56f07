"""Checks of the arrays that users pass."""

from typing import Any

import numpy as np

from ._numbers import Array
from ._rounding import without_noise


def _first(mask: Array) -> str:
    return str([int(k) for k in np.argwhere(mask)[0]])


def numeric_array(what: str, values: Any, legs: int) -> Array:
    """A finite array with this many legs, as floats unless an entry has an imaginary part."""
    if hasattr(values, "to_ndarray"):
        values = values.to_ndarray()
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{what} must be a rectangular array of numbers, but its rows differ in length") from None
    if array.dtype.kind not in "biufc":
        got = f"entries of type {array.dtype}" if array.ndim else f"a {type(values).__name__}"
        raise ValueError(f"{what} must be an array of numbers, got {got}")
    if array.ndim != legs or array.size == 0:
        raise ValueError(f"{what} must have {legs} legs, none of them empty, got shape {array.shape}")
    if np.isnan(array).any():
        raise ValueError(f"{what} has a NaN entry at {_first(np.isnan(array))}")
    if np.isinf(array).any():
        raise ValueError(f"{what} has an infinite entry at {_first(np.isinf(array))}")
    return array.astype(complex) if array.imag.any() else array.real.astype(float)


def nonnegative_array(what: str, values: Any, legs: int) -> Array:
    return require_nonnegative(what, without_noise(numeric_array(what, values, legs)))


def require_nonnegative(what: str, weights: Array, remedy: str = "") -> Array:
    if np.iscomplexobj(weights):
        raise ValueError(f"{what} has a complex entry at {_first(weights.imag != 0)}{remedy}")
    if (weights < 0).any():
        raise ValueError(f"{what} has a negative entry, {weights[weights < 0][0]:g} at {_first(weights < 0)}{remedy}")
    return weights
