"""The basis in which a tensor's symmetry is a TeNPy charge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import tenpy.linalg.np_conserved as npc

from ...core import DOUBLE_NOISE, Array, require_choice
from ...core.symmetry import Bond, wrapped


class LegBasis(NamedTuple):
    """The new states of a bond as columns, and their charges."""

    states: Array
    charges: Array


@dataclass(frozen=True, eq=False)
class ChargeBasis:
    """Of the left and the up leg of each tensor in a checkerboard. `modulus` is TeNPy's, or None for no charge."""

    horizontal: list[LegBasis]
    vertical: list[LegBasis]
    modulus: int | None

    def rotate(self, tensor: Array, n: int = 0) -> Array:
        left, up, right, down = (x[(n + k) % len(x)].states for k in (0, 1) for x in (self.horizontal, self.vertical))
        if self.modulus is None:
            return np.pad(tensor, [(0, x.shape[1] - len(x)) for x in (left, up, right, down)])
        for matrix in (left.conj(), up.conj(), right, down):
            tensor = np.tensordot(tensor, matrix, (0, 0))
        is_real = np.abs(tensor.imag).max() < DOUBLE_NOISE * np.abs(tensor).max()
        return np.ascontiguousarray(tensor.real) if is_real else tensor

    def leg(self, charges: Array) -> npc.LegCharge:
        if self.modulus is None:
            return npc.LegCharge.from_trivial(len(charges))
        info = npc.ChargeInfo([self.modulus], ["U1" if self.modulus == 1 else f"Z{self.modulus}"])
        return npc.LegCharge.from_qflat(info, info.make_valid(charges[:, None])).bunch()[1]


def _cycles(images: Array) -> list[list[int]]:
    cycles: list[list[int]] = []
    for start in range(len(images)):
        if not any(start in cycle for cycle in cycles):
            cycles.append([start])
            while images[cycles[-1][-1]] != start:
                cycles[-1].append(int(images[cycles[-1][-1]]))
    return cycles


def _fourier_basis(images: Array, order: int) -> LegBasis:
    columns, charges = [], []
    for cycle in _cycles(images):
        for wave in range(len(cycle)):
            column = np.zeros(len(images), complex)
            column[cycle] = np.exp(2j * np.pi * wave * np.arange(len(cycle)) / len(cycle)) / np.sqrt(len(cycle))
            columns.append(column.real if order == 2 else column)
            charges.append(wave * order // len(cycle))
    return _sorted(np.array(columns).T, np.array(charges))


def _sorted(columns: Array, charges: Array) -> LegBasis:
    order = np.argsort(charges, kind="stable")
    return LegBasis(columns[:, order], charges[order])


def symmetry_matrices(bond: Bond) -> list[Array]:
    """The permutations and the phases of the Z_n laws, as matrices on the bond, without the identity."""
    turns = np.array(list(np.ndindex(*(modulus or 1 for modulus in bond.moduli)))[1:], int)
    shares = turns.reshape(len(turns), len(bond.moduli)) / np.maximum(bond.moduli, 1)
    phases = np.exp(2j * np.pi * shares @ bond.charges.T)
    return [np.eye(bond.size)[g] for g in bond.action[1:]] + [np.diag(np.real_if_close(x)) for x in phases]


def _on_one_leg(bases: list[LegBasis]) -> list[LegBasis]:
    """TeNPy needs the same leg above and below a tensor, so each gets states of no weight for what it lacks."""
    values = np.unique(np.concatenate([each.charges for each in bases]))
    charges = np.repeat(values, np.max([np.sum(each.charges[:, None] == values, axis=0) for each in bases], axis=0))
    padded = []
    for states, own in bases:
        padded.append(LegBasis(np.zeros((len(states), len(charges)), states.dtype), charges))
        padded[-1].states[:, np.searchsorted(charges, own) + np.arange(len(own)) - np.searchsorted(own, own)] = states
    return padded


def charge_basis(horizontal: list[Bond], vertical: list[Bond], conserve: str | None) -> ChargeBasis:
    """The charges of the bonds flow in from the left and from below."""
    bonds, moduli = [*horizontal, *vertical], vertical[0].moduli
    elements = zip(*(bond.action for bond in bonds), strict=True)
    orders = [int(np.lcm.reduce([len(cycle) for images in each for cycle in _cycles(images)])) for each in elements]
    available, modulus = {"U1": 0 in moduli, "Zn": max(*orders, *moduli, 1) > 1}, None
    if conserve is not None and require_choice("conserve", conserve, ("best", *available)) == "best":
        conserve = next((name for name, present in available.items() if present), None)
    if conserve is None:
        bases = [LegBasis(np.eye(bond.size), np.zeros(bond.size, int)) for bond in bonds]
    elif not available[conserve]:
        raise ValueError(f"this tensor has no {conserve} symmetry that is the same on every site; use conserve='best'")
    elif conserve == "U1" or max(moduli, default=0) > max(orders):
        law = moduli.index(0 if conserve == "U1" else max(moduli))
        charges = [-bond.charges for bond in horizontal] + [bond.charges for bond in vertical]
        bases, modulus = [_sorted(np.eye(len(x)), wrapped(x, moduli)[:, law]) for x in charges], moduli[law] or 1
    else:
        element, modulus = int(np.argmax(orders)), max(orders)
        bases = [_fourier_basis(bond.action[element], modulus) for bond in bonds]
    return ChargeBasis(bases[: len(horizontal)], _on_one_leg(bases[len(horizontal) :]), modulus)
