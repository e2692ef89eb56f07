"""A list of scaling operators, as both kinds of transfer matrix give it."""

from dataclasses import dataclass

from ...core import Array, Shown, WithSectors, spin_text, table


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(WithSectors, Shown):
    """Scaling operators by ascending dimension, with the identity left out.

    Attributes
    ----------
    dimensions, errors
        The scaling dimensions, and estimates of their absolute errors.
    spins
        The conformal spins; NaN where the transfer matrix cannot tell.
    sectors
        Each operator's representation of the internal symmetry; ``Q`` is its U(1) charge, and ``q=1/3``
        says that its Z₃ charge is 1. A chain's charges have TeNPy's names and values.
    towers
        For each operator, the position of its primary in this list. A primary names itself, a descendant of
        the identity has -1, and an operator of unknown spin has None.
    converged
        Whether the eigensolver converged, and the tensors it was given are a fixed point.
    eigen_residual
        That of the eigensolver.
    pinned
        What was held at the flow's values in the fixed point behind these numbers.
    twist
        The symmetry element on the string; 0 is the identity.
    """

    dimensions: Array
    errors: Array
    spins: Array
    sectors: tuple[str, ...]
    towers: tuple[int | None, ...]
    converged: bool
    eigen_residual: float
    pinned: tuple[str, ...]
    twist: int

    def __post_init__(self) -> None:
        self._list_sectors(len(self.dimensions))
        super().__post_init__()

    @property
    def primaries(self) -> list[int]:
        """The positions of the Virasoro primaries."""
        return [k for k, tower in enumerate(self.towers) if tower == k]

    def _title(self) -> str:
        return "Spectrum"

    def __repr__(self) -> str:
        notes = [f"twist {self.twist}"] if self.twist else []
        notes += [f"{name} pinned" for name in self.pinned]
        if not self.converged:
            notes.append("NOT CONVERGED: these are not scaling dimensions")
        rows = [
            (k, f"{dimension:.6f}", f"{error:.0e}", spin_text(spin), sector, self.tower_text(k))
            for k, (dimension, error, spin, sector) in enumerate(
                zip(self.dimensions, self.errors, self.spins, self.sectors, strict=True)
            )
        ]
        return table("; ".join([self._title(), *notes]), ("", "dimension", "error", "spin", "sector", "tower"), rows)

    def tower_text(self, k: int) -> str:
        return {k: "primary", -1: "identity", None: "?"}.get(self.towers[k], f"of {self.towers[k]}")
