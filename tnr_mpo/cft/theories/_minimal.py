"""The minimal models. The unitary ones come by the ADE classification of Cappelli, Itzykson and Zuber."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from math import gcd

import numpy as np

from ...core import Array
from ._theory import DEPTH, Theory, oscillator_states, tower

LARGEST = 30
"""The last m with an exceptional model."""
_LARGEST_NONUNITARY = 13
_EXCEPTIONAL: dict[int, tuple[str, list[tuple[int, ...]]]] = {
    12: ("E6", [(1, 7), (4, 8), (5, 11)]),
    18: ("E7", [(1, 17), (5, 13), (7, 11), (9,)]),
    30: ("E8", [(1, 11, 19, 29), (7, 13, 17, 23)]),
}
"""By Coxeter number, the Kac indices that join into one block."""
_NAMES = {
    (3, "A"): ("Ising", {"1/16": "sigma", "1/2": "epsilon"}),
    (4, "A"): (
        "tricritical Ising",
        {"3/80": "sigma", "1/10": "epsilon", "7/16": "sigma'", "3/5": "epsilon'", "3/2": "epsilon''"},
    ),
    (5, "A"): ("tetracritical Ising", {}),
    (5, "D4"): ("three-state Potts", {"1/15": "sigma", "2/5": "epsilon", "2/3": "Z", "7/5": "X"}),
    (6, "D4"): ("tricritical three-state Potts", {}),
}

_EDGE_NAMES = {
    "Ising": ("fixed", "free"),
    "tricritical Ising": ("fixed", "vacant", "partly polarised", "degenerate"),
    "three-state Potts": ("fixed", "free", "mixed", "new"),
}

Pairs = list[tuple[int, int]]


def central_charge(m: int) -> float:
    return 1 - 6 / (m * (m + 1))


def _invariants(even: int) -> Iterator[tuple[str, Pairs]]:
    """Which left and right Kac indices meet, in each series that has this Coxeter number."""
    yield "A", [(s, s) for s in range(1, even)]
    half = even // 2
    if even % 4 == 2:
        blocks: list[tuple[int, ...]] = [(s, even - s) for s in range(1, half, 2)] + [(half,)] * 2
        yield f"D{half + 1}", [pair for block in blocks for pair in product(block, block)]
    elif even > 4:
        yield f"D{half + 1}", [(s, s if s % 2 else even - s) for s in range(1, even)]
    if even in _EXCEPTIONAL:
        name, blocks = _EXCEPTIONAL[even]
        mixed = [(3, 9), (15, 9), (9, 3), (9, 15)] if name == "E7" else []
        yield name, [pair for block in blocks for pair in product(block, block)] + mixed


def _character(p: int, q: int, r: int, s: int) -> tuple[Fraction, Array]:
    """The weight, and the states at each level: those of a Verma module, with the null ones taken out."""

    def weight(index: int) -> Fraction:
        return Fraction(index**2 - (p - q) ** 2, 4 * p * q)

    own, free = weight(q * r - p * s), oscillator_states(range(1, DEPTH), DEPTH).sum(axis=1)
    counts = np.zeros(DEPTH, int)
    for n, sign in product((-1, 0, 1), (1, -1)):
        if (level := int(weight(2 * p * q * n + q * r - sign * p * s) - own)) < DEPTH:
            counts[level:] += sign * free[: DEPTH - level]
    return own, counts


def _edges(name: str, series: str, odd: int, even: int) -> Iterator[tuple[str, float]]:
    """A boundary condition has a Kac index and a node of the series' Dynkin diagram, whose Perron vector gives g."""
    size = int(series[1:] or even - 1)
    links = np.eye(size, k=1)
    if series != "A":
        links[-2, -1], links[size - 3 if series[0] == "D" else 2, -1] = 0, 1
    nodes = np.unique(np.abs(np.linalg.eigh(links + links.T)[1][:, -1]).round(12))
    factor = (2 * even / odd) ** 0.25 / np.sqrt(np.sin(np.pi / odd) * np.sin(np.pi / even))
    known = iter(_EDGE_NAMES.get(name, ()))
    for r, (node, weight) in product(range(1, (odd + 1) // 2), enumerate(nodes, 1)):
        yield next(known, f"({r},{node})"), float(factor * np.sin(np.pi * r / odd) * weight)


@cache
def minimal_models(m: int) -> tuple[Theory, ...]:
    """Those with c = 1 - 6/(m(m+1))."""
    odd, even = sorted((m, m + 1), key=lambda n: -(n % 2))
    theories = []
    for series, pairs in _invariants(even):
        name, fields = _NAMES.get((m, series), (f"minimal model m={m}, {series} series", {}))
        levels, crosscap = [], 0.0
        for r, (s, t) in product(range(1, odd, 2), pairs):
            (h, left), (hbar, right) = _character(odd, even, r, s), _character(odd, even, r, t)
            label = fields.get(str(h), f"({h},{hbar})") if h == hbar else f"({h},{hbar})"
            if h + hbar < DEPTH:
                levels += tower(label if h + hbar else "1", float(h + hbar), int(h - hbar), np.outer(left, right))
            # The vacuum's row of the modular S matrix.
            crosscap += (s == t) * abs(np.sqrt(8 / (odd * even)) * np.sin(np.pi * r / odd) * np.sin(np.pi * s / even))
        # In the other series a mirror may act on the fields with signs.
        theory = Theory.of(name, central_charge(m), levels, float(crosscap) if series in ("A", "D4") else None)
        theories.append(replace(theory, edges=tuple(_edges(name, series, odd, even))))
    return tuple(theories)


@cache
def nonunitary_models() -> tuple[Theory, ...]:
    """The diagonal ones, as transfer matrices show them: with the effective c, and counted from the lowest field."""
    theories = []
    for p, q in combinations(range(2, _LARGEST_NONUNITARY + 1), 2):
        if q - p == 1 or gcd(p, q) > 1:
            continue
        fields = {h: counts for h, counts in (_character(p, q, r, s) for r in range(1, p) for s in range(1, q))}
        levels = []
        for h, counts in fields.items():
            if (dimension := float(2 * (h - min(fields)))) < DEPTH:
                levels += tower(f"({h},{h})" if h else "1", dimension, 0, np.outer(counts, counts))
        name = "Yang-Lee" if (p, q) == (2, 5) else f"minimal model M({p},{q}), not unitary"
        theories.append(Theory.of(name, 1 - 6 / (p * q), levels))
    return tuple(theories)
