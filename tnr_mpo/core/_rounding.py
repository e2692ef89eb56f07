"""How precisely a user's weights were stated, and the noise that this leaves in them."""

from decimal import Decimal

import numpy as np

from ._numbers import Array

DOUBLE_NOISE = 256 * float(np.finfo(float).eps)
"""What a decomposition and a few contractions leave, as a share of the largest entry."""
_SINGLE_NOISE = 16 * float(np.finfo(np.float32).eps)
"""The same for a product of four roots in single precision."""
_ROUNDED_DIGITS = range(6, 14)
"""Shorter numbers were typed and are exact. Longer ones are as good as double precision."""
_SAMPLE = 200


def _is_single(values: Array) -> bool:
    """Whether all fit single precision, and some fill it, which whole numbers and short fractions do not."""
    with np.errstate(over="ignore"):
        fits = np.array_equal(values.astype(np.float32), values)
    return fits and bool(np.any((np.frexp(values)[0] * 2**16 % 1 > 0) & (values % 1 > 0)))


def _last_places(sizes: Array) -> Array | float:
    """The unit of each entry's last digit if they were rounded, to significant digits or to decimals; else zero."""
    values = np.unique(sizes[sizes > 0])
    values = values[:: 1 + len(values) // _SAMPLE]
    numbers = [Decimal(repr(value)).normalize().as_tuple() for value in values.tolist()]
    digits, last = max(len(number.digits) for number in numbers), min(int(number.exponent) for number in numbers)
    if digits not in _ROUNDED_DIGITS or last >= 0:
        return 0.0

    def unit(x: Array) -> Array:
        return np.asarray(10.0 ** np.maximum(np.floor(np.log10(np.maximum(x, values[0]))) - digits + 1, last))

    # Numbers such as 1.000001 were meant so. Rounded ones have digits all the way.
    tails = values / unit(values) % 1000
    return unit(sizes) * (sizes > 0) if np.any((tails > 10) & (tails < 990)) else 0.0


def rounding_errors(values: Array) -> Array:
    """How far each entry may be from the number that was meant."""
    sizes = np.maximum(np.abs(values.real), np.abs(values.imag))
    if _is_single(sizes):
        return np.asarray(_SINGLE_NOISE * sizes)
    # Two entries can be rounded in opposite directions, and a gauge that is found from them adds as much again.
    return np.asarray(DOUBLE_NOISE * sizes + 4 * _last_places(sizes))


def without_noise(values: Array) -> Array:
    """Without imaginary parts and negative entries that are all within the rounding of the largest entry."""
    if not values.any() or (np.isrealobj(values) and values.min() >= 0):
        return values
    noise = rounding_errors(np.where(values.real > 0, values.real, 0.0) if values.real.max() > 0 else values).max()
    if np.abs(values.imag).max() > noise:
        return values
    real, depth = values.real.copy(), -values.real.min()
    if 0 < depth <= noise:
        # The same noise has made other zeros slightly positive.
        real[real <= min(4 * depth, noise)] = 0.0
    return real


def is_harmless(before: Array, after: Array) -> bool:
    """Whether Z on a 2×2 torus is nearly the same. In a steep gauge, or under frustration, tiny entries carry it."""

    def torus(tensor: Array) -> complex:
        row = np.tensordot(tensor / scale, tensor / scale, ((0, 2), (2, 0)))
        return complex(np.vdot(row.conj(), row.transpose(1, 0, 3, 2)))

    scale = np.abs(before).max()
    # Z changes by a small multiple of the rounding if all is well, and by a share of order one if not.
    return (
        abs(torus(after) - torus(before))
        < abs(torus(before)) * (np.abs(after - before).max() / scale + DOUBLE_NOISE) ** 0.5
    )
