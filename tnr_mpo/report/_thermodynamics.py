"""The thermodynamics of a family of models, as a table and a figure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import Array, Sealed, Shown, as_html, bracketed, printable, table
from ._figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTITIES = {
    "log_z": "log Z",
    "energy": "energy",
    "entropy": "entropy",
    "specific_heat": "specific heat",
    "order_parameter": "order parameter",
    "susceptibility": "susceptibility",
    "correlation_length": "correlation length",
}


@dataclass(frozen=True, eq=False, repr=False)
class Thermodynamics(Sealed, Shown):
    """The result of `thermodynamics`. Arrays run over the temperatures, and values are per site, with k_B = 1.

    Attributes
    ----------
    betas
        As they were given.
    log_z, energy, entropy, specific_heat
        The energy is -∂ log Z / ∂β, the entropy log Z + β E, and the specific heat β² ∂² log Z / ∂β².
    order_parameter
        By how much its observable, in one ordered state, exceeds the mean over all of them. It is the spontaneous
        magnetization of Ising or Potts spins, and zero where there is only one state, as in a field.
    susceptibility
        β times the sum of that observable's connected correlator over the plane, with the signs of its order.
    correlation_length
        Along the row, in tensors, and extrapolated in χ.
    errors
        Those of all these, by name. They are also attributes, such as ``energy_error``. A value that was not found is
        NaN, and one that may diverge has an infinite error.
    expectations, expectation_errors
        Of each of the model's observables, by name, as the mean over the cell.
    chis, cells
        The bond dimension that was reached, and the tensors along each side of the unit cell.
    converged, critical
        Whether the boundary has met the accuracy, and whether its correlation length was still growing with χ.
    messages, notes
        Why a temperature failed, and what the order parameter is.
    """

    betas: Array
    log_z: Array
    energy: Array
    entropy: Array
    specific_heat: Array
    order_parameter: Array
    susceptibility: Array
    correlation_length: Array
    errors: Mapping[str, Array]
    expectations: Mapping[str, Array]
    expectation_errors: Mapping[str, Array]
    chis: Array
    cells: Array
    converged: Array
    critical: Array
    messages: tuple[str, ...]
    notes: tuple[str, ...]

    def __getattr__(self, name: str) -> Array:
        if name.endswith("_error") and (quantity := name.removesuffix("_error")) in QUANTITIES:
            return self.errors[quantity]
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def statuses(self) -> tuple[str, ...]:
        """For each temperature: "converged", "near critical", "not converged" or "failed"."""
        statuses = np.where(self.critical, "near critical", np.where(self.converged, "converged", "not converged"))
        return tuple("failed" if message else str(x) for x, message in zip(statuses, self.messages, strict=True))

    @property
    def doubts(self) -> tuple[str, ...]:
        """What to know of the temperatures that have not converged."""
        reasons = {
            "near critical": "the correlation length keeps growing with chi, so what may diverge is left open",
            "not converged": "the boundary has not met the accuracy; raise chi",
            "failed": f"there is no result: {max(self.messages)}",
        }
        betas = {kind: self.betas[np.array(self.statuses) == kind] for kind in reasons}
        return tuple(
            f"at beta = {', '.join(f'{beta:.8g}' for beta in own)}, {reasons[kind]}"
            for kind, own in betas.items()
            if len(own)
        )

    def rows(self) -> list[dict[str, Any]]:
        """The table, which ``pandas.DataFrame`` takes as it is.

        Returns
        -------
        list of dict
            One for each temperature. An observable's column has ``mean_`` before its name.
        """
        columns: dict[str, Any] = {"beta": self.betas, "status": self.statuses}
        for name in QUANTITIES:
            columns |= {name: getattr(self, name), f"{name}_error": self.errors[name]}
        for name, values in self.expectations.items():
            columns |= {f"mean_{name}": values, f"mean_{name}_error": self.expectation_errors[name]}
        columns |= {"chi": self.chis, "cell": self.cells, "message": self.messages}
        cells = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in cells]

    def _parts(self) -> list[str]:
        shown = [name for name in QUANTITIES if np.isfinite(getattr(self, name)).any()]
        rows = [
            (f"{row['beta']:.8g}", *(bracketed(row[x], row[f"{x}_error"]) for x in shown), row["chi"], row["status"])
            for row in self.rows()
        ]
        header = "beta", *(QUANTITIES[name] for name in shown), "chi", "status"
        remarks = [f"Note: {note}." for note in self.notes] + [f"Warning: {doubt}." for doubt in self.doubts]
        return [table("Per site, with the errors of the last digits in brackets", header, rows), "\n".join(remarks)]

    def __repr__(self) -> str:
        return printable("\n".join(self._parts()))

    def _repr_html_(self) -> str:
        return as_html(self._parts())


def plot_thermodynamics(found: Thermodynamics) -> "Figure":
    """Each quantity against the temperature. Open points have not converged, and a line marks a critical one.

    Parameters
    ----------
    found
        From `thermodynamics`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.report.plot_thermodynamics(tm.thermodynamics("ising", [0.2])).savefig("ising.pdf")
    """
    figure = new_figure(9.5, 5.2)
    for axes, name in zip(figure.subplots(2, 3, sharex=True).flat, list(QUANTITIES)[1:], strict=True):
        values, errors = getattr(found, name), found.errors[name]
        for part, fill in ((found.converged, "full"), (~found.converged, "none")):
            shown = part & np.isfinite(errors)
            axes.errorbar(
                1 / found.betas[shown], values[shown], errors[shown], fmt="o", markersize=3, color="C0", fillstyle=fill
            )
        for beta in found.betas[found.critical]:
            axes.axvline(1 / beta, color="0.8", linewidth=0.8, zorder=0)
        is_wide = name in ("susceptibility", "correlation_length") and np.any(values[np.isfinite(errors)] > 0)
        axes.set(ylabel=QUANTITIES[name], yscale="log" if is_wide else "linear")
    figure.supxlabel("temperature 1/β", fontsize="medium")
    return figure
