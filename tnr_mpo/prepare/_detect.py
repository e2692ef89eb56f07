"""Find the lattice and internal symmetries of a site tensor, and build the first block."""

from collections.abc import Iterator, Sequence
from itertools import islice, permutations, product

import numpy as np

from ..network import Block, mirrored_cut_matrix
from ..support import Array, Tensors
from ..symmetry import (
    RELATIVE_TOLERANCE,
    Bond,
    Group,
    Laws,
    Support,
    Symmetry,
    centred,
    continuous_law,
    equal,
    finite_laws,
    heaviest_state,
    multiplication_table,
    order_of,
    permutation_symmetries,
)

_SAME_TENSOR = 1e-2
"""Imposing a symmetry changes far less than this, and another basis far more."""


Lattice = tuple[int, tuple[int, ...]]
"""The period and the mirrors, as in `Symmetry`."""


def corners_of(tensor: Array) -> list[Array]:
    """A site tensor ``[left, up, right, down]`` as each of the four corners of a block."""
    return [np.transpose(tensor, np.roll(range(4), 1 - n)) for n in range(4)]


def first_block(tensor: Array, ansatz: str, internal: bool, noise: float = 0.0) -> Block:
    """The 2×2 block of `tensor`, with states relabelled bond by bond where that reveals more symmetry.

    Entries that differ by no more than `noise` count as equal.
    """
    plain = corners_of(tensor)
    elements = permutation_symmetries(tensor, noise) if internal else [tuple(np.arange(d) for d in tensor.shape[:2])]
    # Bonds 0 and 2 are vertical, bonds 1 and 3 horizontal.
    plain_actions = [np.array([element[1 - n % 2] for element in elements]) for n in range(4)]
    u1, u1_count = continuous_law(Support.of_corners(plain)) if internal else (Laws.none(list(map(len, plain))), 0)
    u1 = u1 if u1.signs(plain_actions).all() else Laws.none(list(map(len, plain)))
    has_finite_laws = internal and order_of(_finite_laws(plain, (4, ()))[0]) > 1

    blocks: list[Block] = []
    for orders in islice(_relabellings(tensor), 1 if ansatz == "general" else None):
        corners = _relabelled(plain, orders)
        actions = [np.argsort(order)[action[:, order]] for order, action in zip(orders, plain_actions, strict=True)]
        laws = Laws([charges[order] for order, charges in zip(orders, u1.charges, strict=True)], u1.moduli)
        full = (4, ()) if ansatz == "general" else _lattice_symmetry(corners, _bonds(actions, laws), ansatz, noise)
        if blocks and full == (4, ()):
            continue
        # A lattice symmetry ties the charges of different bonds together, which can cost a law.
        for lattice in dict.fromkeys([full, (max(full[0], 2), ()), (4, ())] if has_finite_laws else [full]):
            more = _with_finite_laws(laws, corners, actions, lattice, u1_count > 0) if has_finite_laws else laws
            blocks.append(_block(corners, actions, more, lattice))
        if not has_finite_laws and blocks[-1].symmetry.ansatz == "mirror":
            break
    best = max(blocks, key=lambda block: _rank(block.symmetry, ansatz))
    return Block.repeating(best.symmetry.corner_orbits().symmetrize(best.distinct), best.symmetry)


def _rank(symmetry: Symmetry, ansatz: str) -> tuple[object, ...]:
    """Laws come before the lattice, since the count of ground states rests on them, unless the user names an ansatz."""
    lattice = symmetry.lattice_order, -symmetry.period
    internal = symmetry.charge_order, symmetry.group.order
    return (*internal, *lattice) if ansatz == "auto" else (*lattice, *internal)


def _bonds(actions: Tensors, laws: Laws) -> list[Bond]:
    return [Bond(action, charges, laws.moduli) for action, charges in zip(actions, laws.charges, strict=True)]


def _block(corners: Tensors, actions: Tensors, laws: Laws, lattice: Lattice) -> Block:
    """Of the permutations, it keeps those that keep or reverse the charges."""
    signs, (period, mirrors) = laws.signs(actions), lattice
    actions = [action[signs != 0] for action in actions]
    group = Group(multiplication_table(np.hstack([actions[0], actions[1] + len(corners[0])])), signs[signs != 0])
    return Block.repeating(corners[:period], Symmetry(period, mirrors, group, tuple(_bonds(actions, laws)[:period])))


def _finite_laws(corners: Tensors, lattice: Lattice) -> tuple[Laws, Support, list[int]]:
    """The laws for each kind of bond that the lattice symmetry tells apart, and the kind of each bond."""
    period, mirrors = lattice
    first = [min([n % period, *((c + 1 - n) % period for c in mirrors)]) for n in range(4)]
    kinds = [sorted(set(first)).index(n) for n in first]
    support = Support.of_corners(corners, kinds)
    # The charges of three bonds can be shifted at will, and those of the fourth then follow.
    return finite_laws(support, [heaviest_state(corners[n]) for n in sorted(set(first))[:3]]), support, kinds


def _with_finite_laws(u1: Laws, corners: Tensors, actions: Tensors, lattice: Lattice, ambiguous: bool) -> Laws:
    """Beside a U(1) law the finite ones are `ambiguous`, so no permutation is given up for them."""
    laws, support, kinds = _finite_laws(corners, lattice)
    elements = zip(*(actions[kinds.index(kind)] for kind in range(len(laws.charges))), strict=True)
    choices = [laws, *filter(None, (centred(laws, support, element) for element in elements))]
    choices = [u1 + Laws([choice.charges[kind] for kind in kinds], choice.moduli) for choice in choices]
    best = max(choices, key=lambda choice: np.count_nonzero(choice.signs(actions)))
    return u1 if ambiguous and not best.signs(actions).all() else best


def _relabelled(corners: Tensors, orders: Sequence[Array]) -> list[Array]:
    return [t[np.ix_(*(orders[(n + k) % 4] for k in (0, 3, 2, 1)))] for n, t in enumerate(corners)]


def orders_in(tensor: Array, block: Block) -> tuple[Array, ...] | None:
    """For each bond, the states of `tensor` that those of its first block stand for; bond 0 is never relabelled."""
    plain = corners_of(tensor)[:2]
    if plain[0].shape != block.corners[0].shape:
        return None

    def distance(orders: Sequence[Array]) -> float:
        pairs = zip(_relabelled(plain, orders), block.corners, strict=False)
        return round(max(float(np.abs(t / t.max() - c / c.max()).max()) for t, c in pairs), 9)

    orders = min(_relabellings(tensor), key=distance)
    return orders if distance(orders) < _SAME_TENSOR else None


def site_tensor_of(tensor: Array, block: Block) -> Array:
    """`tensor` as its first block holds it, after the symmetry was imposed."""
    orders = orders_in(tensor, block)
    return 0 * tensor if orders is None else _relabelled(block.corners[:2], list(map(np.argsort, orders)))[1]


def _relabellings(tensor: Array) -> Iterator[tuple[Array, ...]]:
    def orders(size: int) -> list[Array]:
        if size <= 3:
            return [np.array(order) for order in permutations(range(size))]
        # Charges are usually listed from -q to q, or from 0 to n-1.
        return [np.arange(size), np.arange(size)[::-1], -np.arange(size) % size]

    horizontal, vertical = orders(tensor.shape[0]), orders(tensor.shape[1])
    return product(vertical[:1], horizontal, vertical, horizontal)


def _lattice_symmetry(corners: Tensors, bonds: list[Bond], ansatz: str, noise: float) -> Lattice:
    def same(n: int, m: int, first: Array, second: Array) -> bool:
        one, other = bonds[n % 4], bonds[m % 4]
        alike = np.array_equal(one.action, other.action) and np.array_equal(one.charges, other.charges)
        return alike and equal(first, second, noise)

    def is_mirror(c: int) -> bool:
        if not all(same(n, c + 1 - n, corners[n].T, corners[(c - n) % 4]) for n in range(4)):
            return False
        # A ring cut along a mirror is a sum of squares, so the corners there must be positive matrices.
        spectra = [np.linalg.eigvalsh(mirrored_cut_matrix(corners[n])) for n in range(4) if (c - 2 * n) % 4 == 0]
        return all(values[0] >= -RELATIVE_TOLERANCE * values[-1] - noise * len(values) ** 0.5 for values in spectra)

    period = next(p for p in (1, 2, 4) if all(same(n, n + p, corners[n], corners[(n + p) % 4]) for n in range(4)))
    mirrors = [c for c in range(period) if ansatz != "rotation" and all(map(is_mirror, range(c, 4, period)))]
    return period, tuple(mirrors[:1])
