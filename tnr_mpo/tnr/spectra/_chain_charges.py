"""Name sectors by the charges of the TeNPy Hamiltonian that a flow came from."""

from collections.abc import Sequence

import numpy as np

from ...core import Array, QuantumNumber, Sector
from ...core.symmetry import Bond, wrapped
from ...models import Chain
from ..flow import Flow, opening_of

_REACH = 8
"""A low operator changes so many sites at most."""


def _translation(bond: Bond, charges: Array, modulus: int) -> dict[tuple[int, ...], int] | None:
    """The value of one of TeNPy's charges for each small total of the bond's own, if those totals fix it."""
    steps = np.column_stack([bond.charges[0] - bond.charges, charges - charges[0]])
    steps, totals = np.vstack([steps, -steps]), np.zeros((1, steps.shape[1]), int)
    for _ in range(_REACH):
        totals = np.unique(wrapped(np.vstack(totals[:, None] + steps), (*bond.moduli, modulus)), axis=0)
    table = {tuple(total[:-1]): total[-1] for total in totals.tolist()}
    return table if len(table) == len(totals) else None


def _by_irrep(flow: Flow, twist: int, element: Array, modulus: int) -> dict[str, int]:
    """The charge of each representation, if its `element` has become one of the flow's permutations."""
    symmetry = flow.steps[0].block.symmetry
    group, members = symmetry.group.centralizer(twist)
    overlaps = np.abs(element[symmetry.bond(0).action[members], np.arange(len(element))].sum(axis=1))
    if overlaps.max() < len(element) - 1e-3:
        return {}
    cosines = [irrep.weights[overlaps.argmax()] / irrep.weights[0] for irrep in group.irreps]
    values = np.rint(np.arccos(np.clip(cosines, -1, 1)) * modulus / (2 * np.pi)).astype(int)
    return {irrep.name: int(value) for irrep, value in zip(group.irreps, values, strict=True)}


def _named_charges(
    sectors: Sequence[Sector], totals: Sequence[Array], flow: Flow, twist: int, name: str, charges: Array, modulus: int
) -> list[QuantumNumber | None]:
    """One of TeNPy's charges in each sector, from the `totals` of the flow's own or else from its representation."""
    basis, bond = opening_of(flow).form.vertical, flow.steps[0].block.symmetry.bond(0)
    matrix, table = np.linalg.pinv(basis) @ (charges[:, None] * basis), None
    if np.allclose(matrix, np.diag(matrix.diagonal()), atol=1e-4):
        table = _translation(bond, np.rint(matrix.diagonal().real).astype(int), modulus)
    if table:
        keys = [tuple(wrapped(x, bond.moduli).tolist()) if len(x) == len(bond.moduli) else None for x in totals]
        return [QuantumNumber(table[key], modulus, name) if key in table else None for key in keys]
    element = np.linalg.pinv(basis) @ (np.exp(2j * np.pi * charges / (modulus or 1))[:, None] * basis)
    irreps = _by_irrep(flow, twist, element, modulus) if modulus else {}
    values = [irreps.get("".join(sector.representations)) for sector in sectors]
    return [None if q is None else QuantumNumber(q, modulus, name, bool(2 * q % modulus)) for q in values]


def with_chain_charges(
    sectors: Sequence[Sector], vacuum: Sector | None, flow: Flow | None, twist: int
) -> tuple[Sector, ...]:
    """Charges are counted from those of the `vacuum`. Other models' sectors stay as they are."""
    if not (flow and isinstance(chain := flow.model, Chain)):
        return tuple(sectors)
    bond = flow.steps[0].block.symmetry.bond(0)
    if bond.size != opening_of(flow).form.vertical.shape[1]:
        return tuple(sectors)
    origin = np.array([charge.value for charge in vacuum.charges], int) if vacuum else 0
    totals = [np.array([charge.value for charge in sector.charges], int) - origin for sector in sectors]
    laws = zip(chain.charge_names, chain.charges.T, chain.moduli, strict=True)
    by_law = [_named_charges(sectors, totals, flow, twist, *law) for law in laws]
    found = []
    for n, sector in enumerate(sectors):
        named = [charge for charges in by_law if (charge := charges[n])]
        # The flow's own charges stay unless TeNPy's say as much.
        own = () if named and sorted(chain.moduli) == sorted(bond.moduli) else sector.charges
        found.append(Sector((*named, *own), sector.representations))
    return tuple(found)
