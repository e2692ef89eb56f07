"""The Wess-Zumino-Witten theories SU(2)_k and SU(3)_1, with their diagonal modular invariants."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import numpy as np

from ...core import Array
from ._theory import DEPTH, Theory, oscillator_states, tower

_LEVELS = range(1, 5)


def _dressed(terms: list[tuple[Fraction, int]], bosons: int) -> tuple[Fraction, Array]:
    """The lowest weight among these (weight, count), and the states at each level with so many bosons' oscillators."""
    lowest, counts = min(weight for weight, _ in terms), np.zeros(DEPTH, int)
    for weight, count in terms:
        if weight - lowest < DEPTH:
            counts[int(weight - lowest)] += count
    free = oscillator_states(list(range(1, DEPTH)) * bosons, DEPTH).sum(axis=1)
    return lowest, np.convolve(counts, free)[:DEPTH]


def _of_fields(name: str, charge: float, fields: dict[str, tuple[Fraction, Array]]) -> Theory:
    towers = (
        tower(label, float(2 * weight), 0, np.outer(counts, counts)) for label, (weight, counts) in fields.items()
    )
    return Theory.of(name, charge, (level for levels in towers for level in levels))


def current_algebras() -> Iterator[Theory]:
    """SU(2)'s characters are Weyl and Kac's. Those of SU(3)_1 are two bosons' on its root lattice."""
    for k in _LEVELS:
        sizes = {size: [size + 2 * n * (k + 2) for n in (-1, 0, 1)] for size in range(1, k + 2)}
        fields = {
            f"j={Fraction(size - 1, 2)}" if size > 1 else "1": _dressed(
                [(Fraction(m * m - 1, 4 * (k + 2)), m) for m in own], 3
            )
            for size, own in sizes.items()
        }
        yield _of_fields(f"SU(2)_{k}", 3 * k / (k + 2), fields)
    cosets = {}
    for label, shift in (("1", 0), ("3", 1), ("3*", -1)):
        points = [(a + Fraction(2 * shift, 3), b + Fraction(shift, 3)) for a, b in product(range(-4, 5), repeat=2)]
        cosets[label] = _dressed([(a * a - a * b + b * b, 1) for a, b in points], 2)
    yield _of_fields("SU(3)_1", 2.0, cosets)
