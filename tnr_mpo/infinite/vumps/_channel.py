"""A row of tensors ``W[left, up, right, down]`` between a bra above and a ket below.

Environments have legs ``[bra, row, ket]``. Everything is written from left to right; the other direction
is the same code on mirrored tensors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np

from ...core import Array, ConvergenceError, LinearMap, Tensors, dominant
from ...core.symmetry import Packing, RowCharges
from ._block_products import BlockProducts
from ._sectors import Sectors
from ._state import State

_STEP, _CENTER, _BOND = "alb,bdc,lurd,aue->erc", "bdc,alb,lurd,erc->aue", "bc,alb,elc->ae"
"""The bra is ``[a, u, e]``, the row's tensor ``[l, u, r, d]`` and the ket ``[b, d, c]``."""
_LEAST_DENSE_WORK = 4e5
"""Multiplications in a dense step. With fewer, a loop over blocks costs more than it saves."""


class Row:
    """`positive` says that the leading eigenvalue is a Perron root, so is real and positive.

    A row with a `shift` acts on the state moved by so many sites: below its tensor n lies site ``n + shift``.
    """

    def __init__(self, tensors: Tensors, positive: bool, shift: int = 0, charges: RowCharges | None = None) -> None:
        self.tensors, self.positive, self.shift, self.charges = list(tensors), positive, shift, charges
        self.dtype = np.result_type(*tensors)
        self._gates = [w.transpose(1, 2, 0, 3).reshape(w.shape[1] * w.shape[2], -1) for w in tensors]
        self._products: dict[tuple[str, int], tuple[bytes, BlockProducts]] = {}

    def __len__(self) -> int:
        return len(self.tensors)

    @cached_property
    def mirrored(self) -> "Row":
        charges = self.charges and RowCharges(
            self.charges.moduli, [-self.charges.horizontal[-n] for n in range(len(self))], self.charges.vertical[::-1]
        )
        return Row([w.transpose(2, 1, 0, 3) for w in reversed(self.tensors)], self.positive, 0, charges)

    def adjoint(self) -> "Row":
        order = np.roll(range(len(self)), self.shift)
        charges = self.charges and replace(self.charges, horizontal=[-self.charges.horizontal[n] for n in order])
        return Row([self.tensors[n].transpose(0, 3, 2, 1).conj() for n in order], self.positive, -self.shift, charges)

    def for_state(self, charges: RowCharges, state: State) -> Iterator["Row"]:
        """The row on this state's cell, with its environments' charge made zero, for each shift that it may need.

        A row whose horizontal bonds carry half a unit of charge moves a state's pattern by one site.
        """
        repeats, plain = len(state.left) // len(self), replace(state, sectors=Sectors.plain(state.left))
        for shift in range(self.shift, len(state.left), len(self)):
            left = np.abs(Row(self.tensors * repeats, self.positive, shift).around(plain, 1e-6).left[0])
            bra, across, ket = np.unravel_index(np.argmax(left > 0.999 * left.max()), left.shape)
            own = charges.horizontal[0][across] - state.sectors.bond(0)[bra] + state.sectors.bond(shift)[ket]
            horizontal, vertical = [x - own for x in charges.horizontal] * repeats, list(charges.vertical) * repeats
            yield Row(self.tensors * repeats, self.positive, shift, RowCharges(charges.moduli, horizontal, vertical))

    def absorb(self, n: int, environment: Array, ket: Array) -> Array:
        """
        ::

            .-- a
            |       u
            E ----- W -- r      as [a, u, (r b)]
            |       |
            '----- ket - b
        """
        gate, size = self._gates[n], len(environment)
        state = (environment.reshape(-1, len(ket)) @ ket.reshape(len(ket), -1)).reshape(size, gate.shape[1], -1)
        if np.iscomplexobj(state) and not np.iscomplexobj(gate):
            # Real and imaginary parts side by side cost half of a complex product.
            state = (gate @ state.view(float)).view(complex)
        else:
            state = gate @ state
        return np.asarray(state.reshape(size, self.tensors[n].shape[1], -1))

    def close(self, n: int, half: Array, bra: Array) -> Array:
        """Finish what `absorb` began with the conjugate of `bra`, which gives the next environment."""
        result = bra.reshape(-1, bra.shape[2]).conj().T @ half.reshape(-1, half.shape[2])
        return np.asarray(result.reshape(len(result), self.tensors[n].shape[2], -1))

    def step(self, n: int, environment: Array, bra: Array, ket: Array) -> Array:
        return self.close(n, self.absorb(n, environment, ket), bra)

    def cross(self, environment: Array, bras: Tensors, kets: Tensors) -> Array:
        for n, (bra, ket) in enumerate(zip(bras, kets, strict=True)):
            environment = self.step(n, environment, bra, ket)
        return environment

    def _in_blocks(self, subscripts: str, n: int, bra: Sectors, ket: Sectors) -> BlockProducts | None:
        """None where dense products are quicker. Letters are as in `_STEP`."""
        dense = len(bra.left[n]) ** 2 * (self.tensors[n].size + len(bra.left[n]) * 2 * len(self._gates[n]))
        if not (self.charges and bra.moduli) or dense < _LEAST_DENSE_WORK:
            return None
        horizontal = self.charges.horizontal
        legs = {"a": -bra.bond(n), "u": -bra.site(n), "e": -bra.bond(n + 1), "d": -ket.site(n), "c": ket.bond(n + 1)}
        legs |= {"l": horizontal[n], "r": horizontal[(n + 1) % len(self)], "b": ket.bond(n)}
        if subscripts != _STEP:
            legs |= {"b": -legs["b"], "e": -legs["e"]}
        if subscripts == _BOND:
            legs |= {"c": ket.bond(n), "e": bra.bond(n)}
        key = repr([x.shape for x in legs.values()]).encode() + b"".join(map(np.ndarray.tobytes, legs.values()))
        if (known := self._products.get((subscripts, n))) is None or known[0] != key:
            known = self._products[subscripts, n] = key, BlockProducts(subscripts, legs, bra.moduli)
        return known[1]

    def crossing(self, bras: Tensors, kets: Tensors, bra: Sectors, ket: Sectors) -> tuple[LinearMap, Packing]:
        """`cross` on the entries of an environment that the charges allow."""
        across = self.charges.horizontal[0] if self.charges and bra.moduli else np.zeros((len(self.tensors[0]), 0))
        packing, steps = Packing(bra.moduli, -bra.bond(0), across, ket.bond(0)), []
        for n, w in enumerate(self.tensors):
            if not (products := self._in_blocks(_STEP, n, bra, ket)):
                return packing.around(partial(self.cross, bras=bras, kets=kets)), packing
            steps.append(products.with_fixed(kets[n], w, bras[n].conj()))
        return lambda vector: reduce(lambda x, step: step(x), steps, vector), packing

    def on_center(self, n: int, around: "Environments", bra: Sectors, ket: Sectors) -> LinearMap:
        """From the ket's packed centre to the bra's."""
        left, right = around.left[n], around.after(n)
        if products := self._in_blocks(_CENTER, n, bra, ket):
            return products.with_fixed(left, self.tensors[n], right)
        return bra.center_packings[n].around(lambda x: join(self.absorb(n, left, x), right), ket.center_packings[n])

    def on_bond(self, n: int, around: "Environments", bra: Sectors, ket: Sectors) -> LinearMap:
        left, right = around.left[n], around.right[n]
        if products := self._in_blocks(_BOND, n, bra, ket):
            return products.with_fixed(left, right)
        return bra.bond_packings[n].around(lambda x: apply_to_bond(left, x, right), ket.bond_packings[n])

    def around(self, state: State, tolerance: float, guess: "Environments | None" = None) -> "Environments":
        """The environments between a state and itself."""
        return environments(self, state, state, tolerance, guess)


def join(half: Array, right: Array) -> Array:
    """Close the result of `Row.absorb` with a right environment, which leaves a site tensor."""
    return np.asarray((half.reshape(-1, half.shape[2]) @ right.reshape(len(right), -1).T).reshape(*half.shape[:2], -1))


def apply_to_bond(left: Array, bond: Array, right: Array) -> Array:
    return np.asarray((left @ bond).reshape(len(left), -1) @ right.reshape(len(right), -1).T)


@dataclass(frozen=True, eq=False)
class Environments:
    """``left[n]`` and ``right[n]`` meet at bond n, left of site n. `value` is the eigenvalue per cell."""

    left: list[Array]
    right: list[Array]
    value: complex
    converged: bool

    def after(self, n: int) -> Array:
        return self.right[(n + 1) % len(self.right)]


def _fixed_points(
    row: Row, bra: State, ket: State, guess: Array | None, tolerance: float
) -> tuple[complex, list[Array], bool]:
    bras, kets = bra.left, ket.left
    apply, packing = row.crossing(bras, kets, bra.sectors, ket.sectors)
    start = np.random.default_rng(0).random(packing.packed_shape).astype(np.result_type(row.dtype, *bras, *kets))
    if not start.size:
        raise ConvergenceError("the row annihilates a boundary state with these charges")
    if guess is not None and guess.shape == packing.shape and packing.pack(guess).any():
        start = packing.pack(guess) + 0.01 * tolerance * start / np.linalg.norm(start)
    value, first, converged = dominant(apply, start, tolerance, row.positive)
    found, size = [packing.unpack(first)], abs(value) ** (1 / len(row)) or 1.0
    for n in range(len(row) - 1):
        found.append(row.step(n, found[-1], bras[n], kets[n]) / size)
    return value, found, converged


def environments(row: Row, bra: State, ket: State, tolerance: float, guess: Environments | None = None) -> Environments:
    ket = ket.moved(row.shift)
    value, left, left_done = _fixed_points(row, bra, ket, guess.left[0] if guess else None, tolerance)
    mirror = row.mirrored, bra.mirrored(), ket.mirrored()
    _, right, right_done = _fixed_points(*mirror, guess.right[0] if guess else None, tolerance)
    return Environments(left, [right[-n] for n in range(len(row))], value, left_done and right_done)
