"""The basis in which a tensor's symmetry is a TeNPy charge."""

from dataclasses import dataclass

import numpy as np
import tenpy.linalg.np_conserved as npc

from ..support import Array, require_choice
from ..symmetry import Bond, wrapped


@dataclass(frozen=True, eq=False)
class ChargeBasis:
    """The new states of each leg as columns, and their charges; `modulus` is TeNPy's, or None for no charge."""

    horizontal: Array
    horizontal_charges: Array
    vertical: Array
    vertical_charges: Array
    modulus: int | None

    def rotate(self, tensor: Array) -> Array:
        if self.modulus is not None:
            for matrix in (self.horizontal.conj(), self.vertical.conj(), self.horizontal, self.vertical):
                tensor = np.tensordot(tensor, matrix, (0, 0))
        return tensor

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


def _fourier_basis(images: Array, order: int) -> tuple[Array, Array]:
    columns, charges = [], []
    for cycle in _cycles(images):
        for wave in range(len(cycle)):
            column = np.zeros(len(images), complex)
            column[cycle] = np.exp(2j * np.pi * wave * np.arange(len(cycle)) / len(cycle)) / np.sqrt(len(cycle))
            columns.append(column.real if order == 2 else column)
            charges.append(wave * order // len(cycle))
    return _sorted(np.array(columns).T, np.array(charges))


def _sorted(columns: Array, charges: Array) -> tuple[Array, Array]:
    order = np.argsort(charges, kind="stable")
    return columns[:, order], charges[order]


def symmetry_matrices(bond: Bond) -> list[Array]:
    """The permutations and the phases of the Z_n laws, as matrices on the bond, without the identity."""
    turns = np.array(list(np.ndindex(*(modulus or 1 for modulus in bond.moduli)))[1:], int)
    shares = turns.reshape(len(turns), len(bond.moduli)) / np.maximum(bond.moduli, 1)
    phases = np.exp(2j * np.pi * shares @ bond.charges.T)
    return [np.eye(bond.size)[g] for g in bond.action[1:]] + [np.diag(np.real_if_close(x)) for x in phases]


def charge_basis(horizontal: Bond, vertical: Bond, conserve: str | None) -> ChargeBasis:
    """The charges of the bonds flow in from the left and from below."""
    identities, moduli = (np.eye(horizontal.size), np.eye(vertical.size)), vertical.moduli
    orders = [
        int(np.lcm.reduce([len(cycle) for images in pair for cycle in _cycles(images)]))
        for pair in zip(horizontal.action, vertical.action, strict=True)
    ]
    available = {"U1": 0 in moduli, "Zn": max(*orders, *moduli, 1) > 1}
    if conserve is not None and require_choice("conserve", conserve, ("best", *available)) == "best":
        conserve = next((name for name, present in available.items() if present), None)
    if conserve is None:
        return ChargeBasis(
            identities[0], np.zeros(horizontal.size, int), identities[1], np.zeros(vertical.size, int), None
        )
    if not available[conserve]:
        raise ValueError(f"this tensor has no {conserve} symmetry that is the same on every site; use conserve='best'")
    if conserve == "U1" or max(moduli, default=0) > max(orders):
        law = moduli.index(0 if conserve == "U1" else max(moduli))
        across, along = wrapped(-horizontal.charges, moduli)[:, law], vertical.charges[:, law]
        return ChargeBasis(*_sorted(identities[0], across), *_sorted(identities[1], along), moduli[law] or 1)
    element, order = int(np.argmax(orders)), max(orders)
    rows, columns = (_fourier_basis(bond.action[element], order) for bond in (horizontal, vertical))
    return ChargeBasis(*rows, *columns, order)
