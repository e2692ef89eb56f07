"""The central charge and scaling dimensions from transfer matrices on narrow cylinders."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import TINY, Array, NoShapeError, Sector, one_blas_thread, require_choice, require_integer, require_memory
from ..fixed_point import FixedPoint
from ..flow import Flow, Plateau, Step, guide_of, may_be_nonunitary
from ..network import Block, Geometry, brick_wall, measure_geometry, staircase
from ._chain_charges import with_chain_charges
from ._sectors import Leg, checked_twist, diagonalize
from ._spectrum import Spectrum
from ._spins import borrow_spins, resolve_spins, twist_order
from ._towers import assign_towers, estimate_errors, pattern_defects

SHAPES = {"4x2": 4, "2x2": 2}
SPARE_LEVELS = 4
"""So that the last level asked for is whole."""
LEAST_LEVELS = 10
"""The error estimate needs a few descendants."""
_SCALE_INVARIANCE = 0.02
"""On a plateau, two cylinders agree on the lowest dimension to this share."""
_TOLERANCE = 1e-9
"""Of the eigensolver. Levels within a hundred times this of zero are its noise."""


@dataclass(frozen=True, eq=False, repr=False)
class LinearSpectrum(Spectrum):
    """The result of `linear_spectrum`: a `Spectrum`, and the following.

    Attributes
    ----------
    central_charge, central_charge_error
        c, and an estimate of its error.
    aspect_ratio, shear
        The block's height and shear, in units of its width.
    shape
        That of the cylinder, in tensors.
    step
        The step of the flow that was used, or None for a fixed point.
    eigenvectors
        Column k is operator k's state on the legs round the cylinder.
    effective
        As in `ConformalData`.
    """

    central_charge: float
    central_charge_error: float
    aspect_ratio: float
    shear: float
    shape: str
    step: int | None
    eigenvectors: Array
    effective: bool = False

    def _title(self) -> str:
        where = "" if self.step is None else f" at step {self.step}"
        charge = (
            "effective " if self.effective else ""
        ) + f"c = {self.central_charge:.6f} +/- {self.central_charge_error:.0e}"
        return f"Linear spectrum ({self.shape}){where}: {charge}"


@dataclass(frozen=True, eq=False)
class CylinderLevels:
    dimensions: Array
    spins: Array
    sectors: list[Sector]
    vacuum: Sector | None
    vectors: Array
    residual: float
    converged: bool


def cylinder_levels(block: Block, geometry: Geometry, width: int, twist: int, count: int) -> CylinderLevels:
    """Up to `count` levels above the untwisted ground state; those lost in rounding are left out."""
    cylinder, symmetry = staircase(block, width, twist), block.symmetry
    bonds = [(symmetry.bond(kind), sign) for kind, sign in cylinder.legs]
    legs = [Leg(np.eye(b.size)[b.action].transpose(0, 2, 1), sign * b.charges, b.moduli) for b, sign in bonds]
    levels = diagonalize(cylinder.apply, legs, symmetry.group, twist, count + 1, _TOLERANCE)
    ground = staircase(block, width).two_largest()[0] if twist else abs(levels.values[0])
    kept = np.flatnonzero(np.abs(levels.values) > 100 * _TOLERANCE * ground)[0 if twist else 1 :][:count]
    tau = geometry.modulus(cylinder)
    dimensions = np.log(ground / np.abs(levels.values[kept])) / (2 * np.pi * tau.imag)
    period = 1 / max(abs(tau.real), _TOLERANCE)
    raw = np.angle(levels.values[kept]) * period / (2 * np.pi) * np.sign(tau.real)
    sectors, vacuum = [levels.sectors[k] for k in kept], None if twist else levels.sectors[0]
    spins = resolve_spins(raw, period, dimensions, sectors, vacuum, twist_order(symmetry.group, twist))
    vectors = levels.basis @ levels.coefficients[:, kept]
    return CylinderLevels(dimensions, spins, sectors, vacuum, vectors, levels.residual, levels.converged)


def _diagonal_dimension(block: Block, geometry: Geometry) -> float:
    cylinder = brick_wall(block)
    largest, second = cylinder.moduli(2) + TINY
    return float(np.log(largest / second) / (2 * np.pi * geometry.modulus(cylinder).imag))


def linear_spectrum(source: Any, count: int = 8, *, shape: str = "4x2", twist: int = 0) -> LinearSpectrum:
    """The central charge and the lowest `count` scaling dimensions, from a cylinder of blocks.

    Parameters
    ----------
    source
        A fixed point, one step of a flow, or a critical flow, of which a steady step is used.
    count
        How many levels, without the identity.
    shape
        ``"4x2"`` is two blocks round and one high; ``"2x2"`` is one block, and less accurate.
    twist
        The number of a symmetry element to put on a string along the cylinder; 0 is the identity.

    Returns
    -------
    LinearSpectrum
        With ``central_charge``, ``dimensions``, ``errors``, ``spins`` and ``sectors``.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> flow = tm.coarse_grain(tm.models.ising(), 4, steps=12)
    >>> round(tm.linear_spectrum(flow).central_charge, 1)
    0.5
    """
    count, width = require_integer("count", count, 1), SHAPES[require_choice("shape", shape, SHAPES)]
    if not isinstance(source, FixedPoint | Flow | Step):
        raise ValueError(f"expected a FixedPoint, a Flow or one of its steps, got a {type(source).__name__}")
    pinned = source.pinned if isinstance(source, FixedPoint) else ()
    spread, flow = 0.0, source if isinstance(source, Flow) else getattr(source, "flow", None)
    if isinstance(source, Flow):
        source, spread = Plateau.of(source).reading()
    elif isinstance(source, FixedPoint) and "coupling" in pinned:
        spread = guide_of(source.flow).coupling(source.pinned_level)[1]
    block = source.block
    own_error = np.sqrt(source.weighted_residual if isinstance(source, FixedPoint) else source.error) / 4
    twist = checked_twist(twist, block.symmetry.group)
    require_memory("count", count, lambda n: 8.0 * block.bond_dim**4 * (12 * n + 100))

    with one_blas_thread():
        try:
            geometry, critical = measure_geometry(block), True
        except NoShapeError:
            geometry, critical = Geometry(np.eye(2), np.nan, np.nan, np.nan), False
        wanted = max(count + SPARE_LEVELS, LEAST_LEVELS)
        wide = cylinder_levels(block, geometry, 4, twist, wanted)
        levels = wide if width == 4 else cylinder_levels(block, geometry, width, twist, wanted)
        plain = cylinder_levels(block, geometry, 4, 0, 1) if twist else wide
        diagonal = _diagonal_dimension(block, geometry)

    dimensions, sectors = levels.dimensions, levels.sectors
    spins = borrow_spins(dimensions, sectors, (wide.dimensions, wide.sectors, wide.spins))
    towers = assign_towers(dimensions, spins, sectors, levels.vacuum)
    # Two cylinders of different size agree only if the block is scale invariant.
    lowest = plain.dimensions[0] if len(plain.dimensions) else np.inf
    mismatch = float(abs(lowest - diagonal))
    critical &= bool(mismatch < _SCALE_INVARIANCE * diagonal)
    errors = estimate_errors(
        dimensions, pattern_defects(dimensions, spins, towers), np.hypot(mismatch / 2, own_error), spread
    )
    charges = geometry.central_charge, geometry.narrow_central_charge
    charge_error = float(np.linalg.norm([(charges[0] - charges[1]) / (width - 1), mismatch / 4, own_error]))
    return LinearSpectrum(
        dimensions=dimensions[:count],
        errors=errors[:count],
        spins=spins[:count],
        sectors=(),
        _sectors=with_chain_charges(sectors[:count], levels.vacuum, flow, twist),
        towers=tuple(towers[:count]),
        converged=levels.converged and critical and (isinstance(source, Step) or source.converged),
        eigen_residual=levels.residual,
        pinned=pinned,
        twist=twist,
        central_charge=charges[width == 2],
        central_charge_error=charge_error,
        aspect_ratio=geometry.aspect_ratio,
        shear=geometry.shear,
        shape=shape,
        step=source.index if isinstance(source, Step) else None,
        eigenvectors=levels.vectors[:, :count],
        effective=may_be_nonunitary(flow) if flow else block.symmetry.signed and not block.symmetry.mirrors,
    )
