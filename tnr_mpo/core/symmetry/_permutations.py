"""Find the permutations of the bond states that keep a site tensor."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from .._numbers import Array

RELATIVE_TOLERANCE = 1e-11
"""What balancing a gauge, or taking a root of the bond weights, leaves of an exact equality."""
_MAX_ORDER = 48
"""Larger groups have too many subgroups to search for the best bonds."""
_MOST_CANDIDATES = 500
"""Elements of a larger group among which to look for a cyclic subgroup."""
_SEARCH_LIMIT = 20000
"""Partial assignments to try, which is about a second."""

Element = tuple[Array, ...]
"""The images of the horizontal states and of the vertical ones."""


def equal(first: Array, second: Array, noise: float = 0.0) -> bool:
    """Entry by entry, since a tiny weight can matter as much as a large one. `noise` is allowed on top."""
    if first.shape != second.shape:
        return False
    return bool(np.all(np.abs(first - second) <= RELATIVE_TOLERANCE * np.abs(first + second) + noise))


def permutations_onto(tensor: Array, image: Array, noise: float = 0.0) -> Iterator[Element]:
    """The relabellings that turn `tensor` into `image`, the identity first."""
    sizes = tensor.shape[:2]
    places = sorted(((axis, state) for axis in (0, 1) for state in range(sizes[axis])), key=lambda p: p[1])
    ours, theirs = (
        [[np.sort(x.take(k, axis), axis=None) for k in range(sizes[axis])] for axis in (0, 1)] for x in (tensor, image)
    )
    chosen: list[list[int]] = [[], []]
    budget = _SEARCH_LIMIT

    def extend(depth: int) -> Iterator[Element]:
        nonlocal budget
        if depth == len(places):
            yield np.array(chosen[0]), np.array(chosen[1])
            return
        axis, state = places[depth]
        for shift in range(sizes[axis]):
            source = (state + shift) % sizes[axis]
            if budget <= 0 or source in chosen[axis] or not equal(theirs[axis][state], ours[axis][source], noise):
                continue
            budget -= 1
            chosen[axis].append(source)
            h, v = len(chosen[0]), len(chosen[1])
            if v == 0 or equal(tensor[np.ix_(*chosen, *chosen)], image[:h, :v, :h, :v], noise):
                yield from extend(depth + 1)
            chosen[axis].pop()

    return extend(0)


def permutation_symmetries(tensor: Array, noise: float = 0.0) -> list[Element]:
    """Pairs (horizontal, vertical) of permutations that keep `tensor`, the identity first.

    They form a group. Of one with more than 48 elements, a cyclic subgroup is kept: the largest of those with
    the fewest orbits, since states that it does not tie together can drift apart.
    """
    sizes, found = tensor.shape[:2], list(islice(permutations_onto(tensor, tensor, noise), _MOST_CANDIDATES))
    if len(found) <= _MAX_ORDER:
        # A search that was cut short, or permutations that each just fit within the noise, need not give a group.
        known = {np.concatenate(element).tobytes() for element in found}
        if all(np.r_[g[0][h[0]], g[1][h[1]]].tobytes() in known for g in found for h in found):
            return found
        if noise:
            return permutation_symmetries(tensor)
    shift = tuple(np.roll(np.arange(size), -1) for size in sizes)
    candidates = [shift] * equal(tensor[np.ix_(*shift, *shift)], tensor, noise) + found
    return max((powers for powers in map(_powers, candidates) if len(powers) <= _MAX_ORDER), key=_reach)


def _reach(group: list[Element]) -> tuple[int, int]:
    orbits = sum(len(np.unique(np.min([element[axis] for element in group], axis=0))) for axis in (0, 1))
    return -orbits, len(group)


def _powers(element: Element) -> list[Element]:
    powers = [tuple(np.arange(len(part)) for part in element)]
    while True:
        power = tuple(part[last] for part, last in zip(element, powers[-1], strict=True))
        if all(map(np.array_equal, power, powers[0])):
            return powers
        powers.append(power)


def multiplication_table(action: Array) -> Array:
    number = {row.tobytes(): k for k, row in enumerate(action)}
    return np.array([[number[g[h].tobytes()] for h in action] for g in action])
