"""A row of tensors ``W[left, up, right, down]`` between a bra above and a ket below.

Environments have legs ``[bra, row, ket]``. Everything is written from left to right; the other direction
is the same code on mirrored tensors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support import Array, Tensors
from ._state import State, dominant, mirrored


class Row:
    """`positive` says that the leading eigenvalue is a Perron root, so is real and positive.

    A row with a `shift` acts on the state moved by so many sites: below its tensor n lies site ``n + shift``.
    """

    def __init__(self, tensors: Tensors, positive: bool, shift: int = 0) -> None:
        self.tensors, self.positive, self.shift = list(tensors), positive, shift
        self.dtype = np.result_type(*tensors)
        self._gates = [w.transpose(1, 2, 0, 3).reshape(w.shape[1] * w.shape[2], -1) for w in tensors]

    def __len__(self) -> int:
        return len(self.tensors)

    @cached_property
    def mirrored(self) -> "Row":
        return Row([w.transpose(2, 1, 0, 3) for w in reversed(self.tensors)], self.positive)

    def transposed(self) -> "Row":
        return Row([w.transpose(0, 3, 2, 1) for w in self.tensors], self.positive)

    def scaled(self, factor: complex) -> "Row":
        return Row([factor * w for w in self.tensors], self.positive)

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
    row: Row, bras: Tensors, kets: Tensors, guess: Array | None, tolerance: float
) -> tuple[complex, list[Array], bool]:
    shape = (len(bras[0]), len(row.tensors[0]), len(kets[0]))
    start = np.random.default_rng(0).random(shape).astype(np.result_type(row.dtype, *bras, *kets))
    if guess is not None and guess.shape == shape:
        start = guess + 0.01 * tolerance * start / np.linalg.norm(start)
    value, first, converged = dominant(lambda e: row.cross(e, bras, kets), start, tolerance, row.positive)
    found, size = [first], abs(value) ** (1 / len(row)) or 1.0
    for n in range(len(row) - 1):
        found.append(row.step(n, found[-1], bras[n], kets[n]) / size)
    return value, found, converged


def environments(row: Row, bra: State, ket: State, tolerance: float, guess: Environments | None = None) -> Environments:
    ket = ket.moved(row.shift)
    value, left, left_done = _fixed_points(row, bra.left, ket.left, guess.left[0] if guess else None, tolerance)
    mirror = row.mirrored, mirrored(bra.right), mirrored(ket.right)
    _, right, right_done = _fixed_points(*mirror, guess.right[0] if guess else None, tolerance)
    return Environments(left, [right[-n] for n in range(len(row))], value, left_done and right_done)
