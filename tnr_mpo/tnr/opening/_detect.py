"""Find the lattice and internal symmetries of a site tensor, and build the first block."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ...core import Array, Tensors, on_leg
from ...core.symmetry import (
    RELATIVE_TOLERANCE,
    Bond,
    Element,
    Group,
    Laws,
    Support,
    centred,
    continuous_law,
    equal,
    finite_laws,
    heaviest_state,
    multiplication_table,
    order_of,
    permutation_symmetries,
)
from ..ansatz import Symmetry
from ..network import Block, half_rows, mirrored_cut_matrix
from ._copies import one_copy, restricted
from ._relabellings import relabellings

_SAME_TENSOR = 1e-5
"""Imposing a symmetry restores no more than single precision has lost."""


Lattice = tuple[int, tuple[int, ...]]
"""The period and the mirrors, as in `Symmetry`."""


def corners_of(tensor: Array) -> list[Array]:
    """A site tensor ``[left, up, right, down]`` as each of the four corners of a block."""
    return [np.transpose(tensor, np.roll(range(4), 1 - n)) for n in range(4)]


def first_block(
    tensor: Array, ansatz: str, internal: bool, noise: float = 0.0, turn: Array | None = None
) -> tuple[Block, int, list[Array]]:
    """The 2×2 block of one copy of `tensor`, with states relabelled bond by bond where that reveals more symmetry,
    and the number of copies. Also returns the states of each bond, as columns in terms of the tensor's.

    Entries that differ by no more than `noise` count as equal. `turn` is an orthogonal basis for bond 3.
    """
    plain, signed = corners_of(tensor), bool(tensor.min() < 0)
    if turn is not None:
        plain = [on_leg(turn.T, corner, (n + 1) % 4) for n, corner in enumerate(plain)]
        plain = [np.where(np.abs(corner) > noise, corner, 0.0) for corner in plain]
    elements = permutation_symmetries(tensor, noise) if internal else [tuple(np.arange(d) for d in tensor.shape[:2])]
    kept, copies = one_copy(plain, noise) if internal else ([np.arange(len(corner)) for corner in plain], 1)
    plain, plain_actions = restricted(plain, kept), _actions_within(elements, kept)
    none = Laws.none(list(map(len, plain)))
    u1, u1_count = continuous_law(Support.of_corners(plain)) if internal else (none, 0)
    u1 = u1 if u1.signs(plain_actions).all() and _is_carried(u1, plain) else none
    has_finite_laws = internal and order_of(_finite_laws(plain, (4, ()))[0]) > 1

    blocks: dict[Block, Tensors] = {}
    for orders in islice(relabellings(tensor, elements, noise, kept), 1 if ansatz == "general" else None):
        corners = restricted(plain, orders)
        actions = [np.argsort(order)[action[:, order]] for order, action in zip(orders, plain_actions, strict=True)]
        laws = Laws([charges[order] for order, charges in zip(orders, u1.charges, strict=True)], u1.moduli)
        full = (4, ()) if ansatz == "general" else _lattice_symmetry(corners, _bonds(actions, laws), ansatz, noise)
        if blocks and full == (4, ()):
            continue
        # A lattice symmetry ties the charges of different bonds together, which can cost a law.
        for lattice in dict.fromkeys([full, (max(full[0], 2), ()), (4, ())] if has_finite_laws else [full]):
            more = _with_finite_laws(laws, corners, actions, lattice, u1_count > 0) if has_finite_laws else laws
            blocks[last := _block(corners, actions, more, lattice)] = orders
        if not has_finite_laws and last.symmetry.ansatz == "mirror":
            break
    best = max(blocks, key=lambda block: _rank(block.symmetry, ansatz))
    symmetry = replace(best.symmetry, signed=signed)
    bases = [turn if n == 3 and turn is not None else np.eye(tensor.shape[1 - n % 2]) for n in range(4)]
    states = [basis[:, own[order]] for basis, own, order in zip(bases, kept, blocks[best], strict=True)]
    return Block.repeating(symmetry.corner_orbits().symmetrize(best.distinct), symmetry), copies, states


def _actions_within(elements: Sequence[Element], kept: Tensors) -> list[Array]:
    """On each bond's kept states, for the distinct elements that stay among them. Bonds 0 and 2 are vertical."""
    images = [[element[1 - n % 2][states] for n, states in enumerate(kept)] for element in elements]
    staying = {np.concatenate(each).tobytes(): each for each in images if all(map(np.all, map(np.isin, each, kept)))}
    return [np.searchsorted(states, [each[n] for each in staying.values()]) for n, states in enumerate(kept)]


def _is_carried(u1: Laws, corners: Tensors) -> bool:
    """Whether a loop can carry this charge. One that only says that two bonds share a spin is a burden on the flow."""
    if not u1.moduli:
        return False
    for turn in (0, 1):
        top, bottom = half_rows([corners[(n - turn) % 4] != 0 for n in range(4)])
        totals = np.subtract.outer(u1.charges[(2 - turn) % 4][:, 0], u1.charges[-turn % 4][:, 0]).ravel()
        if len(np.unique(totals[(top @ bottom).any(axis=1)])) > 1:
            return True
    return False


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


def up_leg_states(tensor: Array, block: Block) -> tuple[Array, Array] | None:
    """The states of `tensor` that those of its first block's legs q0 and p1 stand for; None if it is not its block."""
    plain, group = corners_of(tensor), permutation_symmetries(tensor)
    for kept in ([np.arange(len(corner)) for corner in plain], one_copy(plain, 0.0)[0]):
        if list(map(len, kept)) == list(map(len, block.corners)):
            for orders in relabellings(tensor, group, 0.0, kept):
                states = [own[order] for own, order in zip(kept, orders, strict=True)]
                pairs = zip(restricted(plain, states), block.corners, strict=True)
                if all(np.abs(t / t.max() - c / c.max()).max() < _SAME_TENSOR for t, c in pairs):
                    return states[2], states[0]
    return None


def _lattice_symmetry(corners: Tensors, bonds: list[Bond], ansatz: str, noise: float) -> Lattice:
    def same(n: int, m: int, first: Array, second: Array) -> bool:
        one, other = bonds[n % 4], bonds[m % 4]
        alike = np.array_equal(one.action, other.action) and np.array_equal(one.charges, other.charges)
        return alike and equal(first, second, noise)

    def is_mirror(c: int) -> bool:
        if not all(same(n, c + 1 - n, corners[n].T, corners[(c - n) % 4]) for n in range(4)):
            return False
        # A loop cut along a mirror is a sum of squares, so the corners there must be positive matrices.
        spectra = [np.linalg.eigvalsh(mirrored_cut_matrix(corners[n])) for n in range(4) if (c - 2 * n) % 4 == 0]
        return all(values[0] >= -RELATIVE_TOLERANCE * values[-1] - noise * len(values) ** 0.5 for values in spectra)

    period = next(p for p in (1, 2, 4) if all(same(n, n + p, corners[n], corners[(n + p) % 4]) for n in range(4)))
    mirrors = [c for c in range(period) if ansatz != "rotation" and all(map(is_mirror, range(c, 4, period)))]
    return period, tuple(mirrors[:1])
