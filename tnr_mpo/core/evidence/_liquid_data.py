"""A Luttinger liquid, as the sound modes of exact rings give it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._conformal_data import ConformalData
from .._sealed import Sealed


@dataclass(frozen=True, eq=False)
class LiquidData(Sealed):
    """`values` has the ``"energy"`` per site, and the ``"density"`` and ``"magnetization"`` if they are conserved.

    `gaps` are those of the gapped modes, by law. `vertex` is the dimension of the lowest field with a charge. The
    liquid `is_plain` if one mode at an exact fraction is all there is to it.
    """

    cft: ConformalData
    values: Mapping[str, tuple[float, float]]
    widths: tuple[int, ...]
    gaps: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    vertex: float | None = None
    is_plain: bool = False
