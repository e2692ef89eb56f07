"""What is reported of an edge, a strip and a seam."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...core import Array, Sealed, Shown, table

METHODS = {"fixed_point": "the fixed point", "flow": "the flow", "strips": "exact strips"}


def _remarks(converged: bool, notes: tuple[str, ...] = ()) -> str:
    return ("" if converged else "\nNOT CONVERGED") + "".join(f"\nNote: {note}." for note in notes)


@dataclass(frozen=True, eq=False, repr=False)
class EdgeEntropy(Sealed, Shown):
    """The result of `edge_entropy`.

    Attributes
    ----------
    label : str
        The edge as it was given.
    g, error : float
        Affleck and Ludwig's g of the boundary condition that the edge reaches, and an estimate of its error.
    source : str
        ``"fixed_point"``, ``"flow"`` or ``"strips"``: the method behind `g`.
    name : str
        That boundary condition, or empty if the theory is not known or none of its boundary conditions has this g.
    stability : str
        ``"stable"``, ``"marginal"`` or ``"unstable"``, or empty if that was not measured. An unstable boundary
        condition is reached only if a symmetry of the edge forbids its relevant fields.
    lowest_weight : float
        The least weight of a field on the edge, other than the identity. Below 1 it is relevant.
    along_flow : numpy.ndarray
        g after each doubling of length. The last `cycles` of these are at the fixed point.
    cycles : int
    by_method : mapping
        Each method's own g and error.
    converged : bool
        Whether the edge had stopped changing.
    notes : tuple of str
    """

    label: str
    g: float
    error: float
    source: str
    name: str
    stability: str
    lowest_weight: float
    along_flow: Array
    cycles: int
    by_method: Mapping[str, Any]
    converged: bool
    notes: tuple[str, ...]

    @property
    def stable(self) -> bool:
        """Whether no field on the edge is relevant or marginal."""
        return self.stability == "stable"

    def __repr__(self) -> str:
        text = f"Edge {self.label}: g = {self.g:.6f} +/- {self.error:.0e}, from {METHODS[self.source]}"
        if self.name:
            text += f"\nIt reaches the boundary condition {self.name!r}"
        if self.stability:
            text += (", which" if self.name else "\nWhat it reaches") + f" is {self.stability}"
            text += f" (lowest weight {self.lowest_weight:.3f})"
        return text + _remarks(self.converged, self.notes)


@dataclass(frozen=True, eq=False, repr=False)
class StripSpectrum(Sealed, Shown):
    """The result of `strip_spectrum`.

    Attributes
    ----------
    left, right : str
        The edges as they were given.
    dimensions, errors : numpy.ndarray
        The weights h, ascending from the lowest, which may be 0, and estimates of their absolute errors. A strip of
        width W has the levels π(h - c/24) / W.
    sectors : tuple of str
        Under the symmetry that both edges keep. Charges are counted from those of the lowest level.
    towers : numpy.ndarray
        For each level, the position of its primary. Virasoro towers are assigned by counting.
    sources : tuple of str
        The method behind each level's distance from the lowest, and for the lowest behind its weight.
    by_method : mapping
        Each method's own weights and errors.
    converged : bool
        Whether both edges had stopped changing.
    notes : tuple of str
    """

    left: str
    right: str
    dimensions: Array
    errors: Array
    sectors: tuple[str, ...]
    towers: Array
    sources: tuple[str, ...]
    by_method: Mapping[str, Any]
    converged: bool
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        rows = [
            (k, f"{round(x, 6) + 0:.6f}", f"{self.errors[k]:.0e}", self.sectors[k])
            + ("primary" if self.towers[k] == k else f"of {self.towers[k]}", self.sources[k].replace("_", " "))
            for k, x in enumerate(self.dimensions)
        ]
        title = f"Strip between the edges {self.left} and {self.right}" + _remarks(self.converged, self.notes)
        return table(title, ("", "weight", "error", "sector", "tower", "source"), rows)


@dataclass(frozen=True, eq=False, repr=False)
class SeamSpectrum(Sealed, Shown):
    """The result of `seam_spectrum`.

    Attributes
    ----------
    dimensions, errors : numpy.ndarray
        Δ of the fields at which the seam ends, ascending from the lowest, and estimates of their absolute errors.
    spins, spin_errors : numpy.ndarray
        These are quantum numbers only if the seam is topological. They are NaN if the bulk has a period.
    g, g_error : float
        The seam's g. For a topological seam it is the quantum dimension.
    converged : bool
        Whether the levels stand still as the ring grows.
    """

    dimensions: Array
    errors: Array
    spins: Array
    spin_errors: Array
    g: float
    g_error: float
    converged: bool

    def __repr__(self) -> str:
        columns = zip(self.dimensions, self.errors, self.spins, self.spin_errors, strict=True)
        rows = [(k, f"{x:.6f}", f"{dx:.0e}", f"{s:+.5f}", f"{ds:.0e}") for k, (x, dx, s, ds) in enumerate(columns)]
        title = f"Across the seam, from exact rings: g = {self.g:.6f} +/- {self.g_error:.0e}" + _remarks(self.converged)
        return table(title, ("", "dimension", "error", "spin", "error"), rows)
