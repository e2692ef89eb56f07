"""The Klein bottle's universal number, from the overlap of a cylinder's vacuum with a crosscap."""

from dataclasses import dataclass

import numpy as np

from ...core import FixedPointError, Shown, flagged, leading_eigenpairs, one_blas_thread, random_vector
from ..fixed_point import FixedPoint, find_fixed_point
from ..network import Block, measure_geometry, staircase

_TOLERANCE = 1e-9


@dataclass(frozen=True, repr=False)
class Crosscap(Shown):
    """The result of `crosscap`.

    Attributes
    ----------
    g, error
        The ratio of Z on a long Klein bottle to Z on a torus of the same area and twice the circumference, and its
        error.
    converged
        Whether the fixed point and the eigensolver did.
    """

    g: float
    error: float
    converged: bool

    def __repr__(self) -> str:
        return flagged(f"Klein bottle g = {self.g:.6f} +/- {self.error:.0e}", self.converged)


def _on_cylinder(block: Block) -> tuple[float, bool]:
    """With mirrors the row is normal and the bonds are orthonormal. Each leg is joined to the one opposite."""
    row, symmetry = staircase(block, 4), block.symmetry
    found = leading_eigenpairs(row.apply, 2 + random_vector(row.size), 1, _TOLERANCE, rightmost=True)
    state = found.vectors[:, 0].reshape(block.bond_dim**2, -1)
    pairs = symmetry.bond(0).paired(symmetry.bond(0)).action
    largest = max(abs(np.trace(state[:, images])) for images in pairs)
    return float(largest**2 / np.vdot(state, state).real), found.converged


def is_plain_mirror(fixed: FixedPoint) -> bool:
    """Whether `crosscap` is that of a mirror which keeps all fields. The lattice's own reverses their charges."""
    symmetry = fixed.block.symmetry
    undone = set(symmetry.bond(0).moduli) <= {2} or bool((symmetry.group.charge_signs < 0).any())
    return symmetry.ansatz == "mirror" and undone


def crosscap(fixed: FixedPoint) -> Crosscap:
    """The Klein bottle's g, which tells theories of equal c apart. Its error follows those of c and the residual.

    A crosscap joins the lattice to its mirror image. For a fixed point without mirrors, one with them is solved for.
    Of the mirrors that differ by an internal symmetry, that with the largest g is taken.

    Parameters
    ----------
    fixed
        From `find_fixed_point`, or the ``fixed_point`` of a run.

    Returns
    -------
    Crosscap
        With ``g``, its ``error`` and ``converged``.

    References
    ----------
    H.-H. Tu, Phys. Rev. Lett. 119, 261603 (2017).

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> fixed = tm.find_fixed_point(tm.coarse_grain(tm.models.ising(), 4, steps=12))
    >>> round(tm.crosscap(fixed).g, 1)
    1.7
    """
    if not isinstance(fixed, FixedPoint):
        raise ValueError(f"expected a FixedPoint from find_fixed_point, got a {type(fixed).__name__}")
    if fixed.block.symmetry.ansatz != "mirror":
        fixed = find_fixed_point(fixed.flow, fixed.bond_dim, starts=2, square=True, signed=fixed.signed)
    if fixed.block.symmetry.ansatz != "mirror":
        raise FixedPointError("a crosscap needs a fixed point with mirrors, and none was found; try a larger bond_dim")
    with one_blas_thread():
        (g, converged), geometry = _on_cylinder(fixed.block), measure_geometry(fixed.block)
    shares = geometry.central_charge - geometry.narrow_central_charge, np.sqrt(fixed.weighted_residual)
    return Crosscap(g, float(g * np.hypot(*shares) / 4), converged and fixed.converged)
