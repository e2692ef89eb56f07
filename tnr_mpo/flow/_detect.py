"""Find the lattice and internal symmetries of a site tensor, and build the first block."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, permutations, product
from math import lcm

import numpy as np
import scipy.linalg

from .._types import Array
from ._block import Block
from ._group import Bond, Group
from ._metric import mirrored_cut_matrix
from ._symmetry import Symmetry

_MAX_ORDER = 48
_TOLERANCE = 1e-11
_SEARCH_LIMIT = 20000


def _equal(first: Array, second: Array) -> bool:
    """Entry by entry, since a tiny weight can matter as much as a large one."""
    return first.shape == second.shape and bool(np.all(np.abs(first - second) <= _TOLERANCE * np.abs(first + second)))


def corners_of(tensor: Array) -> list[Array]:
    """A site tensor ``[left, up, right, down]`` as each of the four corners of a block."""
    return [np.transpose(tensor, np.roll(range(4), 1 - n)) for n in range(4)]


def first_block(tensor: Array, ansatz: str, internal: bool) -> Block:
    """The 2×2 block of `tensor`, with states relabelled bond by bond where that reveals more symmetry."""
    plain = corners_of(tensor)
    # Bonds 0 and 2 are vertical, bonds 1 and 3 horizontal.
    elements = permutation_symmetries(tensor) if internal else [tuple(np.arange(d) for d in tensor.shape[:2])]
    group_action = [np.array([element[1 - n % 2] for element in elements]) for n in range(4)]
    charges = conserved_charges(plain, group_action) if internal else [np.zeros(len(t), int) for t in plain]
    table = _multiplication_table(np.hstack([group_action[0], group_action[1] + len(plain[0])]))
    signs = np.array([1 if np.array_equal(charges[0][g], charges[0]) and np.array_equal(charges[1][h], charges[1])
                      else -1 for g, h in zip(*group_action[:2], strict=True)])  # fmt: skip
    group = Group(table, signs)

    best: Block | None = None
    for orders in islice(_relabellings(tensor), 1 if ansatz == "general" else None):
        corners = [t[np.ix_(*(orders[(n + k) % 4] for k in (0, 3, 2, 1)))] for n, t in enumerate(plain)]
        bonds = [
            Bond(np.argsort(order)[action[:, order]], charge[order])
            for order, action, charge in zip(orders, group_action, charges, strict=True)
        ]
        period, mirrors = (4, ()) if ansatz == "general" else _lattice_symmetry(corners, bonds, ansatz)
        block = Block.repeating(corners[:period], Symmetry(period, mirrors, group, tuple(bonds[:period])))
        if best is None or _rank(block.symmetry) > _rank(best.symmetry):
            best = block
        if best.symmetry.ansatz == "mirror":
            break
    assert best is not None
    if ansatz in ("rotation", "mirror") and best.symmetry.ansatz != ansatz:
        needs = "quarter turns" if ansatz == "rotation" else "quarter turns and reflection positivity"
        raise ValueError(
            f"the {ansatz} ansatz needs {needs}, but this tensor allows the {best.symmetry.ansatz} ansatz "
            "at most; use ansatz='auto'"
        )
    return Block.repeating(best.symmetry.corner_orbits().symmetrize(best.distinct), best.symmetry)


def up_leg_order(tensor: Array, block: Block) -> Array:
    """The states of `tensor` that those of the first block's leg q0 stand for; its leg p1 is never relabelled."""
    for orders in _relabellings(tensor):
        corners = corners_of(tensor)[:2]
        corners = [t[np.ix_(*(orders[(n + k) % 4] for k in (0, 3, 2, 1)))] for n, t in enumerate(corners)]
        if all(np.allclose(t / t.max(), c / c.max()) for t, c in zip(corners, block.corners, strict=False)):
            return orders[2]
    raise ValueError("this block was not made from this tensor")


def _rank(symmetry: Symmetry) -> tuple[int, int]:
    return 4 // symmetry.period * (2 if symmetry.mirrors else 1), -symmetry.period


def _relabellings(tensor: Array) -> Iterator[tuple[Array, ...]]:
    def orders(size: int) -> list[Array]:
        if size <= 3:
            return [np.array(order) for order in permutations(range(size))]
        return [np.arange(size), np.arange(size)[::-1]]

    horizontal, vertical = orders(tensor.shape[0]), orders(tensor.shape[1])
    return product(vertical[:1], horizontal, vertical, horizontal)


def _lattice_symmetry(corners: list[Array], bonds: list[Bond], ansatz: str) -> tuple[int, tuple[int, ...]]:
    def same_bonds(n: int, m: int) -> bool:
        one, other = bonds[n % 4], bonds[m % 4]
        return np.array_equal(one.action, other.action) and np.array_equal(one.charges, other.charges)

    def is_mirror(c: int) -> bool:
        if not all(same_bonds(n, c + 1 - n) and _equal(corners[n].T, corners[(c - n) % 4]) for n in range(4)):
            return False
        # A ring cut along a mirror is a sum of squares, so the corners there must be positive matrices.
        spectra = [np.linalg.eigvalsh(mirrored_cut_matrix(corners[n])) for n in range(4) if (c - 2 * n) % 4 == 0]
        return all(values[0] >= -_TOLERANCE * values[-1] for values in spectra)

    period = next(
        p for p in (1, 2, 4) if all(same_bonds(n, n + p) and _equal(corners[n], corners[(n + p) % 4]) for n in range(4))
    )
    mirrors = [c for c in range(period) if ansatz != "rotation" and all(map(is_mirror, range(c, 4, period)))]
    return period, tuple(mirrors[:1])


def permutation_symmetries(tensor: Array) -> list[tuple[Array, ...]]:
    """Pairs (horizontal, vertical) of permutations that keep `tensor`, the identity first.

    They form a group. Of one with more than 48 elements, a cyclic subgroup is kept: the largest of those with
    the fewest orbits, since states that it does not tie together can drift apart.
    """
    sizes = tensor.shape[:2]
    places = sorted(((axis, state) for axis in (0, 1) for state in range(sizes[axis])), key=lambda p: p[1])
    profiles = [[np.sort(tensor.take(k, axis), axis=None) for k in range(sizes[axis])] for axis in (0, 1)]
    images: list[list[int]] = [[], []]
    found: list[tuple[Array, ...]] = []
    budget = [_SEARCH_LIMIT]

    def extend(depth: int) -> None:
        if depth == len(places):
            found.append((np.array(images[0]), np.array(images[1])))
            return
        axis, state = places[depth]
        for shift in range(sizes[axis]):
            image = (state + shift) % sizes[axis]
            if budget[0] <= 0 or image in images[axis] or not _equal(profiles[axis][state], profiles[axis][image]):
                continue
            budget[0] -= 1
            images[axis].append(image)
            h, v = len(images[0]), len(images[1])
            if v == 0 or _equal(tensor[np.ix_(*images, *images)], tensor[:h, :v, :h, :v]):
                extend(depth + 1)
            images[axis].pop()

    extend(0)
    if len(found) <= _MAX_ORDER and budget[0] > 0:
        return found
    shift = tuple(np.roll(np.arange(size), -1) for size in sizes)
    candidates = [shift] * _equal(tensor[np.ix_(*shift, *shift)], tensor) + found[:500]
    return max((powers for powers in map(_powers, candidates) if len(powers) <= _MAX_ORDER), key=_reach)


def _reach(group: list[tuple[Array, ...]]) -> tuple[int, int]:
    orbits = sum(len(np.unique(np.min([element[axis] for element in group], axis=0))) for axis in (0, 1))
    return -orbits, len(group)


def _powers(element: tuple[Array, ...]) -> list[tuple[Array, ...]]:
    powers = [tuple(np.arange(len(part)) for part in element)]
    while True:
        power = tuple(part[last] for part, last in zip(element, powers[-1], strict=True))
        if all(map(np.array_equal, power, powers[0])):
            return powers
        powers.append(power)


def _multiplication_table(action: Array) -> Array:
    number = {row.tobytes(): k for k, row in enumerate(action)}
    return np.array([[number[g[h].tobytes()] for h in action] for g in action])


def conserved_charges(corners: list[Array], group_action: list[Array]) -> list[Array]:
    """The smallest integer U(1) charges for the four bonds, if the zeros of the corners imply one law."""
    sizes = [len(corner) for corner in corners]
    starts = np.cumsum([0, *sizes])
    zeros = [np.zeros(size, int) for size in sizes]
    normal = np.zeros((starts[-1], starts[-1]))
    for n in (0, 1):
        entries = np.nonzero(corners[n])
        legs = [
            (starts[(n + k) % 4] + e, sign) for k, e, sign in zip((0, 3, 2, 1), entries, (1, -1, 1, -1), strict=True)
        ]
        for (rows, row_sign), (columns, column_sign) in product(legs, legs):
            np.add.at(normal, (rows, columns), row_sign * column_sign)
    # Shifting all charges of a bond is always allowed, and means nothing.
    solutions = scipy.linalg.null_space(normal, rcond=1e-11)
    centred = np.vstack([part - part.mean(axis=0) for part in np.split(solutions, starts[1:-1])])
    if np.linalg.matrix_rank(centred, tol=1e-8) != 1:
        return zeros
    direction = solutions @ np.linalg.svd(centred)[2][0]
    direction /= direction[np.argmax(np.abs(direction).round(9))]
    scale = lcm(*(Fraction(value).limit_denominator(64).denominator for value in direction))
    charges = np.split(np.rint(direction * scale).astype(int), starts[1:-1])
    kept = all(
        any(all(np.array_equal(q[g], sign * q) for q, g in zip(charges, element, strict=True)) for sign in (1, -1))
        for element in zip(*group_action, strict=True)
    )
    return charges if kept and not (normal @ np.concatenate(charges)).any() else zeros
