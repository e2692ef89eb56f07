"""How far a loop is from its target, with the gradient."""

from ...core import Array, Tensors
from ..ansatz import Symmetry, overlap_by_sectors
from ..factorization import Overlap, dress, in_matrix_order, infidelity, on_each_leg
from ._target import Target


class Distance:
    """Compares loops of one symmetry with a target, in steps, so that the two overlaps can run side by side."""

    def __init__(self, target: Target, symmetry: Symmetry) -> None:
        self._norm_squared, grading, block = target.norm_squared, target.grading, target.block.symmetry
        legs = [symmetry.side_legs(block, n) for n in range(symmetry.period)]
        inner = [grading.parities(bond) for bond in symmetry.bonds]
        outer = [[grading.parities(bond) for bond in bonds[1:3]] for bonds in legs]
        self._own, self._cross = (overlap_by_sectors(inner, other, outer) for other in (inner, target.parities))
        self._block, self._graded = self._cross.split(target.sides), bool(grading.swap)
        self._frames = [
            [grading.basis(bonds[0]), *frames, grading.basis(bonds[3])]
            for bonds, frames in zip(legs, target.outer_frames, strict=True)
        ]

    def _on_legs(self, tensor: Array, frame: Tensors) -> Array:
        return on_each_leg(tensor, frame) if self._graded else dress(tensor, frame[1].T, frame[2].T)

    def framed(self, sides: Tensors) -> list[Array]:
        """In the metric and in a graded basis."""
        framed = list(map(self._on_legs, sides, self._frames))
        return framed if self._graded else list(map(in_matrix_order, framed))

    def with_target(self, framed: Tensors) -> Overlap:
        return self._cross(framed, self._block)

    def with_itself(self, framed: Tensors) -> Overlap:
        return self._own(framed, self._own.split(framed))

    def infidelity(self, with_target: Overlap, with_itself: Overlap) -> Overlap:
        value, gradients = infidelity(with_target, with_itself, self._norm_squared)
        return value, [self._on_legs(x, [m.T for m in frame]) for x, frame in zip(gradients, self._frames, strict=True)]
