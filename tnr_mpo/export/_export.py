"""Rows of tensors as TeNPy MPOs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.networks.site import Site

from ..fixed_point import FixedPoint
from ..flow import Flow, Step
from ..models import Chain, Model
from ..models.internal import as_model
from ..network import Block
from ..prepare import corners_of, impurities, thin_row
from ..support import Array, numeric_array, require_choice, require_integer, require_memory
from ..symmetry import Bond, Laws, Support, continuous_law, permutation_symmetries, site_laws
from ._charges import ChargeBasis, charge_basis, symmetry_matrices
from ._transfer_mpo import TransferMPO

_BLOCK_CUTOFFS = (1e-5, 1e-3)


@dataclass(frozen=True, eq=False)
class _Site:
    """A tensor, with the action of its symmetry and its charges on the horizontal and the vertical legs."""

    tensor: Array
    legs: tuple[Bond, Bond]
    sites_per_tensor: int = 1
    log_scale: float = 0.0
    observables: Any = ()
    time_step: float = 1.0


def _block_site(block: Block, sites: int = 1, log_scale: float = 0.0) -> _Site:
    require_memory("bond_dim", block.bond_dim, lambda size: 8.0 * 5 * size**8)
    bond = block.symmetry.bond
    return _Site(block.tensor(), (bond(3).paired(bond(1)), bond(2).paired(bond(0))), sites, log_scale)


def symmetric_legs(tensor: Array, noise: float = 0.0) -> tuple[Bond, Bond]:
    """The permutations that keep a tensor, and those of its charges that are the same on all bonds."""
    elements, tensor = permutation_symmetries(tensor, noise), np.where(np.abs(tensor) > noise, tensor, 0)
    actions = [np.array([element[axis] for element in elements]) for axis in (0, 1)]
    u1 = continuous_law(Support.of_corners(corners_of(tensor)))[0]
    q = u1.charges
    uniform = np.array_equal(q[0], -q[2]) and np.array_equal(q[1], -q[3]) and u1.signs(actions[::-1] * 2).all()
    laws = (Laws([q[1], q[0]], u1.moduli) if uniform else Laws.none(tensor.shape[:2])) + site_laws(tensor)
    return Bond(actions[0], laws.charges[0], laws.moduli), Bond(actions[1], laws.charges[1], laws.moduli)


def _site_of(source: Flow | FixedPoint | Step | Model, detect: bool) -> _Site:
    if isinstance(source, Flow):
        raise ValueError("a flow has many blocks: pass find_fixed_point(flow), one of flow.steps, or flow.model")
    if isinstance(source, FixedPoint):
        return _block_site(source.block)
    if isinstance(source, Step):
        return _block_site(source.block, source.sites, source.log_scale)
    tensor, log_scale, observables, step = source.tensor, 0.0, source.observables, 1.0
    if isinstance(source, Chain):
        tensor, step = thin_row(source)
        log_scale, observables = -step * source.offset, impurities(tensor, source.operators)
    across, along = map(Bond.plain, tensor.shape[:2])
    legs = symmetric_legs(tensor) if detect else (across, along)
    return _Site(tensor, legs, source.sites_per_tensor, log_scale, observables, step)


def _finite_row(tensor: Array, charges: Array, length: int, edge: Array | None) -> tuple[list[Array], list[Array]]:
    """The tensors and the charges of each horizontal bond. With no `edge`, a second index closes the row."""
    if edge is None:
        size = len(tensor)
        tensor = np.einsum("lurd,mn->lmurnd", tensor, np.eye(size)).reshape(size**2, tensor.shape[1], size**2, -1)
        charges, edge = np.subtract.outer(charges, charges).ravel(), np.eye(size).ravel()
    tensors = [tensor] * length
    tensors[0] = np.tensordot(edge, tensors[0], 1)[None]
    tensors[-1] = np.tensordot(tensors[-1], edge.conj(), (2, 0))[:, :, None, :]
    return tensors, [np.zeros(1, int), *[charges] * (length - 1), np.zeros(1, int)]


def _edge_vector(edge: Any, basis: ChargeBasis) -> Array:
    size = len(basis.horizontal)
    vector = np.ones(size) if edge is None else numeric_array("edge", edge, 1)
    if len(vector) != size:
        raise ValueError(f"edge must have one weight for each of the {size} horizontal states, got {len(vector)}")
    rotated = vector @ basis.horizontal
    charged = basis.horizontal_charges != 0
    if np.abs(rotated[charged]).max(initial=0) > 1e-12 * np.abs(rotated).max():
        raise ValueError("these open ends do not conserve the charge; use bc='periodic', or give a neutral edge")
    return np.where(charged, 0, rotated)


def to_mpo(
    source: Any,
    bc: str = "infinite",
    length: int | None = None,
    *,
    conserve: str | None = None,
    edge: Any = None,
) -> TransferMPO:
    """The row-to-row transfer matrix as a TeNPy MPO, which takes the down legs (p*) to the up legs (p).

    Parameters
    ----------
    source
        A fixed point or a step, whose block is the tensor, or a model or array ``A[left, up, right, down]``.
        A chain gives ``exp(-mpo.time_step * H)``.
    bc, length
        ``"infinite"``, with `length` sites in its cell, or a finite row that is ``"open"`` or ``"periodic"``.
    conserve
        ``"U1"``, ``"Zn"`` (the largest cyclic symmetry, in its eigenbasis) or ``"best"`` gives TeNPy charges.
    edge
        The weights of the horizontal states at open ends; by default all one.
    """
    require_choice("bc", bc, ("infinite", "open", "periodic"))
    if edge is not None and bc != "open":
        raise ValueError("edge applies only to bc='open'")
    length = require_integer("length", 1 if length is None and bc == "infinite" else length, 1)
    source = source if isinstance(source, Flow | FixedPoint | Step) else as_model(source)
    site = _site_of(source, conserve is not None)
    basis = charge_basis(*site.legs, conserve)
    tensor = basis.rotate(site.tensor)
    tensors, charges = [tensor] * length, [basis.horizontal_charges] * (length + 1)
    if bc != "infinite":
        tensors, charges = _finite_row(tensor, charges[0], length, _edge_vector(edge, basis) if bc == "open" else None)

    physical = Site(basis.leg(basis.vertical_charges), sort_charge=False)
    arrays = []
    for n, entries in enumerate(tensors):
        legs = [basis.leg(charges[n]), basis.leg(charges[n + 1]).conj(), physical.leg, physical.leg.conj()]
        neutral = physical.leg.chinfo.make_valid()
        labels = ["wL", "wR", "p", "p*"]
        cutoff = 1e-13 * np.abs(entries).max() if conserve else 0.0
        arrays.append(npc.Array.from_ndarray(entries.transpose(0, 2, 1, 3), legs, None, neutral, cutoff, labels))
    ends = {} if bc == "infinite" else {"IdL": [0] + [None] * length, "IdR": [None] * length + [0]}
    mpo = TransferMPO([physical] * length, arrays, "finite" if ends else bc, mps_unit_cell_width=length, **ends)
    mpo.sites_per_tensor, mpo.log_scale, mpo.time_step = site.sites_per_tensor, site.log_scale, site.time_step
    if isinstance(source, FixedPoint | Step):
        own_error = source.residual if isinstance(source, FixedPoint) else source.error
        mpo.cutoff = float(np.clip(10 * own_error, *_BLOCK_CUTOFFS))
    mpo.observables = {name: basis.rotate(impurity) for name, impurity in dict(site.observables).items()}
    if isinstance(source, Chain):
        mpo.precision = source.precision
    else:
        mpo.symmetries = [basis.vertical.conj().T @ x @ basis.vertical for x in symmetry_matrices(site.legs[1])] or None
    return mpo
