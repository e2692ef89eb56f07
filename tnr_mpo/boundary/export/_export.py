"""Rows of tensors as TeNPy MPOs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.networks.site import Site

from ...core import Array, Tensors, numeric_array, require_boolean, require_choice, require_integer, require_memory
from ...core.symmetry import Bond, Laws, Support, continuous_law, permutation_symmetries, site_laws
from ...models import Chain, Model
from ...models.internal import is_tenpy_hamiltonian, model_from
from ...prepare import impurities, thin_row
from ...tnr.fixed_point import FixedPoint
from ...tnr.flow import Flow, Step
from ...tnr.network import site_tensors
from ...tnr.opening import corners_of
from ._charges import ChargeBasis, charge_basis, symmetry_matrices
from ._field_sites import field_sites, plain_sites
from ._hamiltonian import from_tenpy
from ._transfer_mpo import TransferMPO

_BLOCK_CUTOFFS = (1e-5, 1e-3)


@dataclass(frozen=True, eq=False)
class _Cell:
    """One tensor, or the two of a checkerboard, with the symmetry of their left and their up legs.

    `attributes` are those of the `TransferMPO`, and its `observables` are still in the basis of the tensors.
    """

    tensors: Tensors
    horizontal: list[Bond]
    vertical: list[Bond]
    attributes: dict[str, Any]
    observables: Mapping[str, Array] = field(default_factory=dict)


def _cell_of_block(source: FixedPoint | Step, blocked: bool) -> _Cell:
    block, bond = source.block, source.block.symmetry.bond
    own: dict[str, Any]
    if isinstance(source, FixedPoint):
        error, accuracy, sites, own = source.residual, source.weighted_residual**0.5, 1, {"is_critical": True}
    else:
        error, accuracy, sites, own = source.error, source.error**0.5, source.sites, {"log_scale": source.log_scale}
    if blocked:
        remedy = "blocked=False gives the same row with legs of D states"
        require_memory("bond_dim", block.bond_dim, lambda size: 8.0 * 5 * size**8, remedy)
        attributes = own | {"sites_per_tensor": sites, "cutoff": float(np.clip(10 * error, *_BLOCK_CUTOFFS))}
        return _Cell([block.tensor()], [bond(3).paired(bond(1))], [bond(2).paired(bond(0))], attributes)
    reverse = [replace(bond(n), charges=-bond(n).charges) for n in (0, 1)]
    attributes = own | {"sites_per_tensor": sites / 4, "tensors_per_block": 2, "accuracy": float(accuracy)}
    return _Cell(site_tensors(block), [bond(3), reverse[1]], [bond(2), reverse[0]], attributes)


def symmetric_legs(tensor: Array, noise: float = 0.0) -> tuple[Bond, Bond]:
    """The permutations that keep a tensor, and those of its charges that are the same on all bonds."""
    elements, tensor = permutation_symmetries(tensor, noise), np.where(np.abs(tensor) > noise, tensor, 0)
    actions = [np.array([element[axis] for element in elements]) for axis in (0, 1)]
    u1 = continuous_law(Support.of_corners(corners_of(tensor)))[0]
    q = u1.charges
    uniform = np.array_equal(q[0], -q[2]) and np.array_equal(q[1], -q[3]) and u1.signs(actions[::-1] * 2).all()
    laws = (Laws([q[1], q[0]], u1.moduli) if uniform else Laws.none(tensor.shape[:2])) + site_laws(tensor)
    return Bond(actions[0], laws.charges[0], laws.moduli), Bond(actions[1], laws.charges[1], laws.moduli)


def _cell_of_model(model: Model, detect: bool) -> _Cell:
    if not isinstance(model, Chain) or model.hermitian:
        model.require_row()
    tensor, observables = model.tensor, model.observables
    attributes: dict[str, Any] = {"sites_per_tensor": model.sites_per_tensor}
    if isinstance(model, Chain):
        tensor, step = thin_row(model)
        observables = impurities(tensor, model.operators)
        attributes |= {"log_scale": -step * model.offset, "time_step": step, "precision": model.precision}
    across, along = symmetric_legs(tensor) if detect else map(Bond.plain, tensor.shape[:2])
    return _Cell([tensor], [across], [along], attributes, observables)


def _finite_row(tensors: Tensors, charges: Tensors, edge: Array | None) -> tuple[list[Array], list[Array]]:
    """The tensors and the charges of each horizontal bond. With no `edge`, a second index closes the row."""
    tensors, ends = list(tensors), np.zeros(1, int)
    if edge is None:
        unit = np.eye(len(tensors[0]))
        both = (np.einsum("lurd,mn->lmurnd", x, unit) for x in tensors)
        tensors = [x.reshape(len(x) * len(unit), x.shape[2], -1, x.shape[5]) for x in both]
        charges, edge = [np.subtract.outer(x, charges[0]).ravel() for x in charges], unit.ravel()
    tensors[0] = np.tensordot(edge, tensors[0], 1)[None]
    tensors[-1] = np.tensordot(tensors[-1], edge.conj(), (2, 0))[:, :, None, :]
    return tensors, [ends, *charges[1:-1], ends]


def _edge_vectors(edge: Any, basis: ChargeBasis) -> list[Array]:
    """For each horizontal bond of the cell. A block's edge has the upper bond's state first."""
    sizes = [len(each.states) for each in basis.horizontal]
    vector = np.ones(np.prod(sizes)) if edge is None else numeric_array("edge", edge, 1)
    if len(vector) != (size := int(np.prod(sizes))):
        raise ValueError(f"edge must have one weight for each of the {size} horizontal states, got {len(vector)}")
    vectors = [vector]
    if len(sizes) == 2:
        u, s, v = np.linalg.svd(vector.reshape(sizes))
        if s[1:].sum() > 1e-12 * s[0]:
            raise ValueError("with blocked=False, edge must be a product of weights on the block's two bonds")
        vectors = [u[:, 0] * s[0] ** 0.5, v[0] * s[0] ** 0.5]
    found = []
    for own, (states, charges) in zip(vectors, basis.horizontal, strict=True):
        rotated = own @ states
        if np.abs(rotated[charges != 0]).max(initial=0) > 1e-12 * np.abs(rotated).max():
            raise ValueError("these open ends do not conserve the charge; use bc='periodic', or give a neutral edge")
        found.append(np.where(charges != 0, 0, rotated))
    return found


def _as_mpo(tensors: Tensors, charges: Tensors, sites: list[Site], basis: ChargeBasis, finite: bool) -> TransferMPO:
    site, arrays, length = sites[0], [], len(tensors)
    for n, entries in enumerate(tensors):
        legs = [basis.leg(charges[n]), basis.leg(charges[n + 1]).conj(), site.leg, site.leg.conj()]
        neutral, labels = site.leg.chinfo.make_valid(), ["wL", "wR", "p", "p*"]
        cutoff = 0.0 if basis.modulus is None else 1e-13 * np.abs(entries).max()
        arrays.append(npc.Array.from_ndarray(entries.transpose(0, 2, 1, 3), legs, None, neutral, cutoff, labels))
    ends = {"IdL": [0] + [None] * length, "IdR": [None] * length + [0]} if finite else {}
    return TransferMPO(sites, arrays, "finite" if finite else "infinite", mps_unit_cell_width=length, **ends)


def _as_model(source: Any) -> Model:
    return from_tenpy(source) if is_tenpy_hamiltonian(source) else model_from(source)


def to_mpo(
    source: Any,
    bc: str = "infinite",
    length: int | None = None,
    *,
    conserve: str | None = None,
    edge: Any = None,
    blocked: bool = True,
    fields: bool = True,
) -> Any:
    """The row-to-row transfer matrix as a TeNPy MPO, which takes the down legs (p*) to the up legs (p).

    Parameters
    ----------
    source
        A fixed point or a step, whose block is the tensor, or a model or array ``A[left, up, right, down]``.
        A chain gives ``exp(-mpo.time_step * H)``.
    bc, length
        ``"infinite"``, with `length` tensors or blocks in its cell, or a finite row that is ``"open"`` or
        ``"periodic"``.
    conserve
        ``"U1"``, ``"Zn"`` (the largest cyclic symmetry, in its eigenbasis) or ``"best"`` gives TeNPy charges.
    edge
        The weights of the horizontal states at open ends; by default all one.
    blocked
        A block is one tensor with D⁸ entries. If False it stays two rows of two tensors, with legs of D states.
    fields
        A fixed point's sites get the operators ``phi1``, ``phi2``, … for the fields of `ope_table`. Their two-point
        functions are r^(-2Δ), with r in sites. False saves the time of a radial spectrum.

    Returns
    -------
    TransferMPO or list of TransferMPO
        With ``blocked=False``, the rows from the bottom up, which the engines take as they are. A model has one.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> step = tm.coarse_grain(tm.models.ising(), 4, steps=3).steps[-1]
    >>> tm.to_mpo(step).dim, [row.dim for row in tm.to_mpo(step, blocked=False)]
    ([16], [[4, 4], [4, 4]])
    """
    require_choice("bc", bc, ("infinite", "open", "periodic"))
    if edge is not None and bc != "open":
        raise ValueError("edge applies only to bc='open'")
    if isinstance(source, Flow):
        raise ValueError("a flow has many blocks: pass find_fixed_point(flow), one of flow.steps, or flow.model")
    length = require_integer("length", 1 if length is None and bc == "infinite" else length, 1)
    blocked, has_blocks = require_boolean("blocked", blocked), isinstance(source, FixedPoint | Step)
    cell = _cell_of_block(source, blocked) if has_blocks else _cell_of_model(_as_model(source), conserve is not None)
    basis, count, rows = charge_basis(cell.horizontal, cell.vertical, conserve), len(cell.tensors), []
    rotated = [basis.rotate(tensor, n) for n, tensor in enumerate(cell.tensors)]
    edges = _edge_vectors(edge, basis) if bc == "open" else [None] * count
    has_fields = require_boolean("fields", fields) and isinstance(source, FixedPoint)
    sites = field_sites(source, basis) if has_fields else plain_sites(basis)
    for first in reversed(range(count)):
        kinds = [(first + n) % count for n in range(count * length + 1)]
        tensors, charges = [rotated[n] for n in kinds[:-1]], [basis.horizontal[n].charges for n in kinds]
        if bc != "infinite":
            tensors, charges = _finite_row(tensors, charges, edges[first])
        below = [sites[n] for n in kinds[1:]]
        rows.append(mpo := _as_mpo(tensors, charges, below, basis, bc != "infinite"))
        for name, value in cell.attributes.items():
            setattr(mpo, name, value)
        mpo.observables = {name: basis.rotate(impurity) for name, impurity in cell.observables.items()}
        if count == 1 and not mpo.precision:
            states = basis.vertical[0].states
            mpo.symmetries = [states.conj().T @ x @ states for x in symmetry_matrices(cell.vertical[0])] or None
    return rows[0] if blocked else rows
