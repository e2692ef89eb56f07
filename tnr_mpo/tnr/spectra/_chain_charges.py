"""Name sectors by the charges of the TeNPy Hamiltonian that a flow came from."""

import re
from collections.abc import Sequence

import numpy as np

from ...core import Array
from ...core.symmetry import Bond, wrapped
from ...models import Chain
from ..flow import Flow, opening_of

_REACH = 8
"""A low operator changes so many sites at most."""
_OWN_CHARGE = re.compile(r"[Qq]=([+-]?\d+)\S*")


def _translation(bond: Bond, charges: Array, modulus: int) -> dict[tuple[int, ...], int] | None:
    """The value of one of TeNPy's charges for each small total of the bond's own, if those totals fix it."""
    steps = np.column_stack([bond.charges[0] - bond.charges, charges - charges[0]])
    steps, totals = np.vstack([steps, -steps]), np.zeros((1, steps.shape[1]), int)
    for _ in range(_REACH):
        totals = np.unique(wrapped(np.vstack(totals[:, None] + steps), (*bond.moduli, modulus)), axis=0)
    table = {tuple(total[:-1]): total[-1] for total in totals.tolist()}
    return table if len(table) == len(totals) else None


def _by_irrep(flow: Flow, twist: int, element: Array, modulus: int) -> dict[str, str]:
    """The charge of each representation, if its `element` has become one of the flow's permutations."""
    symmetry = flow.steps[0].block.symmetry
    group, members = symmetry.group.centralizer(twist)
    overlaps = np.abs(element[symmetry.bond(0).action[members], np.arange(len(element))].sum(axis=1))
    if overlaps.max() < len(element) - 1e-3:
        return {}
    cosines = [irrep.weights[overlaps.argmax()] / irrep.weights[0] for irrep in group.irreps]
    values = np.rint(np.arccos(np.clip(cosines, -1, 1)) * modulus / (2 * np.pi)).astype(int)
    return {irrep.name: "+-" * bool(2 * q % modulus) + str(q) for irrep, q in zip(group.irreps, values, strict=True)}


def with_chain_charges(sectors: Sequence[str], vacuum: str | None, flow: Flow | None, twist: int) -> tuple[str, ...]:
    """Charges are counted from those of the `vacuum`. Other models' sectors stay as they are."""
    if not (flow and isinstance(chain := flow.model, Chain)):
        return tuple(sectors)
    basis, bond = opening_of(flow).form.vertical, flow.steps[0].block.symmetry.bond(0)
    if bond.size != basis.shape[1]:
        return tuple(sectors)
    own = [np.array(_OWN_CHARGE.findall(sector or ""), int) for sector in (vacuum, *sectors)]
    totals = [total - own[0] if vacuum else total for total in own[1:]]
    names: list[list[str]] = [[] for _ in sectors]
    for name, charges, modulus in zip(chain.charge_names, chain.charges.T, chain.moduli, strict=True):
        table = None
        if np.allclose(
            matrix := np.linalg.pinv(basis) @ (charges[:, None] * basis), np.diag(matrix.diagonal()), atol=1e-4
        ):
            table = _translation(bond, np.rint(matrix.diagonal().real).astype(int), modulus)
        element = np.linalg.pinv(basis) @ (np.exp(2j * np.pi * charges / (modulus or 1))[:, None] * basis)
        irreps = _by_irrep(flow, twist, element, modulus) if modulus and not table else {}
        for parts, total, sector in zip(names, totals, sectors, strict=True):
            value: object = irreps.get(sector.rpartition(" ")[2])
            if table and len(total) == len(bond.moduli):
                value = table.get(tuple(wrapped(total, bond.moduli).tolist()))
                value = f"{value:+d}" if value and not modulus else value
            parts += [f"{name}={value}"] * (value is not None)
    # The flow's own charges stay unless TeNPy's say as much.
    same = sorted(chain.moduli) == sorted(bond.moduli)
    rests = [
        _OWN_CHARGE.sub("", sector) if same and parts else sector for parts, sector in zip(names, sectors, strict=True)
    ]
    return tuple(" ".join([*parts, *rest.split()]) for parts, rest in zip(names, rests, strict=True))
