"""Critical exponents, from the measured dimensions and their sectors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, Sealed, Shown, sectors_of, table
from ._measured import Measured

_NOT_UNITARY = "the theory is not unitary; true_dimensions has its dimensions"
_NAMES = ("nu", "eta", "beta", "gamma", "alpha")
_DISTINCT = 3
"""Levels within so many errors of each other may be one multiplet."""


@dataclass(frozen=True, eq=False, repr=False)
class Exponents(Sealed, Shown):
    """The exponents of the lowest field that breaks the symmetry, and of the lowest that keeps it.

    Attributes
    ----------
    nu, eta, beta, gamma, alpha, errors
        None where such a field is missing or not relevant. `errors` has those of the others, by name.
    order_parameter, energy
        The positions of these two fields among the dimensions.
    relevant
        Those of the spinless fields with Δ < 2 that the internal symmetry allows, as far as the measured levels reach.
        A symmetry of the lattice, as a shift by one site, may forbid some of them.
    by_symmetry
        False if no symmetry is known. The lowest field then counts as the order parameter, and the next as the energy.
    doubt
        Why there are no exponents, or on what they depend; otherwise empty.
    """

    nu: float | None
    eta: float | None
    beta: float | None
    gamma: float | None
    alpha: float | None
    errors: Mapping[str, float]
    order_parameter: int | None
    energy: int | None
    relevant: tuple[int, ...]
    by_symmetry: bool
    doubt: str = ""

    def __repr__(self) -> str:
        if self.doubt and not self.errors:
            return f"Exponents: none, because {self.doubt}"
        allowed = ", ".join(map(str, self.relevant)) or "none"
        if self.by_symmetry:
            title = f"Exponents; the relevant levels that the internal symmetry allows: {allowed}"
        else:
            title = f"Exponents, taking the lowest level for the order parameter; the relevant levels: {allowed}"
        rows = [(name, f"{getattr(self, name):.6f}", f"{error:.0e}") for name, error in self.errors.items()]
        return table(f"{title}; {self.doubt}" if self.doubt else title, ("", "value", "error"), rows)


def _scalars(measured: Measured) -> list[int]:
    """The relevant primaries with no spin. Where spins are unknown, all but currents and first derivatives."""
    dimensions, slack = measured.cft.dimensions, _DISTINCT * measured.cft.errors
    relevant = np.flatnonzero(dimensions + slack < 2).tolist()
    if np.isfinite(measured.cft.spins[relevant]).all():
        # A descendant with no spin lies two or more above its primary.
        return [k for k in relevant if measured.cft.spins[k] == 0]
    derived = [np.sum(np.abs(dimensions[k] - 1 - np.r_[0, dimensions]) < slack[k] + np.r_[0, slack]) for k in relevant]
    alike = [np.sum(np.abs(dimensions[k] - dimensions) <= slack[k] + slack) for k in relevant]
    return [k for k, parents, count in zip(relevant, derived, alike, strict=True) if not parents or count == 1]


def exponents(source: Any) -> Exponents:
    """ν, η, β, γ and α with their errors. No known theory enters.

    Parameters
    ----------
    source
        As for `identify`.

    Returns
    -------
    Exponents
        Each is given if its dimensions are, whether or not a theory is named.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.exponents(tm.finite_size_scaling(tm.models.ising(), ring_width=12))
    >>> round(found.nu, 2), round(found.eta, 2)
    (1.0, 0.25)
    """
    measured = Measured.of(source)
    if measured.cft.is_complex or measured.cft.true_central_charge not in (None, measured.cft.central_charge):
        doubt = "the dimensions are complex" if measured.cft.is_complex else _NOT_UNITARY
        return Exponents(None, None, None, None, None, {}, None, None, (), False, doubt)
    dimensions, errors, scalars = measured.cft.dimensions, measured.cft.errors, _scalars(measured)
    if by_symmetry := any(measured.cft.sectors):
        allowed = [k for k in scalars if sectors_of(measured.cft)[k].is_invariant]
        order, energy = next((k for k in scalars if k not in allowed), None), next(iter(allowed), None)
    else:
        allowed, order = scalars, next(iter(scalars), None)
        energy = next((k for k in scalars if dimensions[k] - dimensions[0] > _DISTINCT * (errors[k] + errors[0])), None)
    sigma, epsilon = (np.nan if k is None else dimensions[k] for k in (order, energy))
    by_sigma, by_epsilon = (0.0 if k is None else errors[k] for k in (order, energy))
    values = _from_dimensions(sigma, epsilon)
    # Errors can be large, so they are carried through the formulas and not through their slopes.
    corners = [_from_dimensions(sigma + a * by_sigma, epsilon + b * by_epsilon) for a in (-1, 1) for b in (-1, 1)]
    spreads = np.abs(np.array(corners) - values).max(axis=0)
    nu, eta, beta, gamma, alpha = (float(value) if np.isfinite(value) else None for value in values)
    known = {name: float(spread) for name, spread in zip(_NAMES, spreads, strict=True) if np.isfinite(spread)}
    doubts = [] if known else ["no relevant level with no spin was measured"]
    if known and measured.cft.drifting:
        doubts.append("the levels drift with the size, so they hold only if the transition is continuous")
    if known and measured.cft.true_central_charge is None:
        doubts.append("they hold only if the theory is unitary")
    return Exponents(nu, eta, beta, gamma, alpha, known, order, energy, tuple(allowed), by_symmetry, "; ".join(doubts))


def _from_dimensions(sigma: float, epsilon: float) -> Array:
    nu = 1 / (2 - epsilon)
    return np.array([nu, 2 * sigma, sigma * nu, 2 * (1 - sigma) * nu, 2 - 2 * nu])
