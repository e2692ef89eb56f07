"""The fields of a fixed point, and the table of their OPE coefficients."""

from dataclasses import dataclass
from itertools import combinations_with_replacement, permutations

import numpy as np

from ..core import Array, Estimate, Sealed, Shown, require_choice, table


@dataclass(frozen=True, eq=False, repr=False)
class OperatorRecord(Sealed, Shown):
    """The lowest spinless primaries of a fixed point. In the arrays, index 0 is the identity and they follow.

    A record from a file of format 3 or older has only the first five attributes.

    Attributes
    ----------
    fields
        Their positions in the radial spectrum, which may have to be longer than the run's.
    ope_coefficients, ope_error
        As from `ope_coefficients`, for real fields, and the largest of their errors.
    crosscap, crosscap_error
        The Klein bottle's g, if the fixed point has mirrors.
    ope_errors
        One for each of `ope_coefficients`.
    charged_coefficients, charged_errors
        The same for fields of definite charge: ⟨φ_a φ_b φ_c⟩ with ⟨φ φ†⟩ = 1. A pair φ, φ† stands where the real
        fields have (φ + φ†)/√2 and (φ - φ†)/i√2.
    dimensions, sectors, conjugates
        For each field, its dimension, its charge, and the position of its conjugate among the fields.
    names
        Those of the charged fields in the theory that was identified, or else ``phi1``, ``phi2``, …
    """

    fields: tuple[int, ...]
    ope_coefficients: Array
    ope_error: float
    crosscap: float | None
    crosscap_error: float | None
    ope_errors: Array = None  # type: ignore[assignment]
    charged_coefficients: Array | None = None
    charged_errors: Array | None = None
    dimensions: tuple[float, ...] = ()
    sectors: tuple[str, ...] = ()
    conjugates: tuple[int, ...] = ()
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.ope_errors is None:
            object.__setattr__(self, "ope_errors", np.full(np.shape(self.ope_coefficients), self.ope_error))
        super().__post_init__()

    @property
    def _labels(self) -> tuple[str, ...]:
        return self.names or tuple(f"phi{n}" for n in range(1, len(self.fields) + 1))

    def coefficient(self, first: str, second: str, third: str) -> Estimate:
        """One OPE coefficient of charged fields, as the mean over the orders of the three.

        Parameters
        ----------
        first, second, third
            From `names`. A conjugate field ends in ``*``.

        Returns
        -------
        Estimate
            With ``value`` and ``error``.
        """
        triple = tuple(1 + self._labels.index(require_choice("field", x, self._labels)) for x in (first, second, third))
        is_charged = self.charged_coefficients is not None and self.charged_errors is not None
        arrays = (self.charged_coefficients, self.charged_errors) if is_charged else None
        values, errors = map(np.asarray, arrays or (self.ope_coefficients, self.ope_errors))
        return Estimate(np.mean([values[order] for order in permutations(triple)]).item(), float(errors[triple]))

    def nonzero(self) -> dict[tuple[str, ...], Estimate]:
        """The coefficients beyond five of their errors, by the names of their fields, and without their conjugates."""
        found, labels = {}, self._labels
        for triple in combinations_with_replacement(range(len(labels)), 3):
            conjugate = tuple(sorted(self.conjugates[n] for n in triple)) if self.conjugates else triple
            estimate = self.coefficient(*(names := tuple(labels[n] for n in triple)))
            if triple <= conjugate and abs(estimate.value) > 5 * estimate.error:
                found[names] = estimate
        return found

    def __repr__(self) -> str:
        fields = [(n + 1, self._labels[n], f"{x:.4f}", self.sectors[n]) for n, x in enumerate(self.dimensions)]
        parts: list[str] = (
            [table("Spinless primaries", ("index", "field", "dimension", "sector"), fields)] if fields else []
        )
        rows = [(*names, f"{value:+.6f}", f"{error:.0e}") for names, (value, error) in self.nonzero().items()]
        title = "OPE coefficients; the others are their conjugates, or zero within five errors"
        parts.append(
            table(title, ("a", "b", "c", "C_abc", "error"), rows) if rows else "No OPE coefficient is resolved"
        )
        if self.crosscap:
            parts.append(f"Klein bottle g = {self.crosscap:.6f} +/- {self.crosscap_error:.0e}")
        return "\n\n".join(parts)
