"""The compact boson and its orbifold, whose fields of charge n and winding m have Δ = n²x + m²/4x."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ...core import Array
from ._theory import DEPTH, Level, Theory, oscillator_states, tower

_WHOLE = oscillator_states(range(1, DEPTH), DEPTH)
_HALVES = oscillator_states(range(1, 2 * DEPTH, 2), 2 * DEPTH)
"""In steps of one half."""
_MOST_CHARGES = 20


def _even_number(counts: Array) -> Array:
    return np.asarray(counts @ counts.T)


def _vertices(x: float) -> Iterator[tuple[tuple[int, int], list[Level]]]:
    reach, all_states = min(int(np.sqrt(DEPTH / x)), _MOST_CHARGES), np.outer(_WHOLE.sum(axis=1), _WHOLE.sum(axis=1))
    for n, m in product(range(-reach, reach + 1), range(-2, 3)):
        if (dimension := n * n * x + m * m / (4 * x)) < DEPTH:
            room = int(np.ceil(DEPTH - dimension))
            yield (n, m), tower(f"V({n},{m})" if n or m else "1", dimension, n * m, all_states[:room, :room])


def boson(x: float) -> Theory:
    """`x` is the lowest dimension, at most 1/2. The radius is R = 1/√x, for which R = √2 is self-dual."""
    levels = (level for _, own in _vertices(x) for level in own)
    edges = (
        ("Dirichlet, pinning the lowest field", x**0.25),
        ("Neumann, leaving the lowest field free", (4 * x) ** -0.25),
    )
    return replace(Theory.of(f"compact boson (R={x**-0.5:.4f})", 1.0, levels), edges=edges)


def orbifold(x: float) -> Theory:
    """The Ashkin-Teller line: the even states of the boson, and two twist fields."""
    levels = [level for charges, levels in _vertices(x) if charges > (0, 0) for level in levels]
    levels += tower("1", 0.0, 0, _even_number(_WHOLE)) + 2 * tower("twist", 1 / 8, 0, _even_number(_HALVES), 1 / 2)
    return Theory.of(f"orbifold boson (R={x**-0.5:.4f})", 1.0, levels)
