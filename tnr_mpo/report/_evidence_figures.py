"""The evidence behind the conformal data: each method's values against its size."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import Array, ByWidth, ConformalData, Estimate, bracketed
from ._figures import new_figure
from ._record import RunRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS = 6
_SHOWN_WIDTHS, _FITTED_WIDTHS = 6, 3
_LOGARITHMIC = 0.1
"""A smaller power is drawn as a logarithm."""
_BAND: dict[str, Any] = {"color": "C1", "alpha": 0.25, "linewidth": 0}


def _panels(values: Array) -> tuple["Figure", dict[int, "Axes"]]:
    """For c and the lowest levels that differ, by their positions among these values."""
    levels = [n for n in range(1, len(values)) if not np.isclose(values[n], values[1:n], rtol=0, atol=1e-7).any()]
    shown = [0, *levels][:_PANELS]
    columns = min(len(shown), 3)
    figure = new_figure(3.2 * columns, 2.6 * -(-len(shown) // columns))
    return figure, {n: figure.add_subplot(-(-len(shown) // columns), columns, 1 + k) for k, n in enumerate(shown)}


def _name(position: int) -> str:
    return f"Δ$_{{{position}}}$" if position else "c"


def fitted_curve(rings: ByWidth, values: Array, limit: float, inverses: Array) -> Array:
    """At these 1/L: the limit, the slowest correction and two even powers, through the widest rings."""

    def terms(x: Array) -> Array:
        if rings.power < _LOGARITHMIC:
            return np.column_stack([1 / (1 - np.log(np.maximum(x, 1e-300))) * (x > 0), x**2, x**4])
        return np.asarray(x[:, None] ** np.array([rings.power, 2, 4]))

    used = np.flatnonzero(np.isfinite(values))[-_FITTED_WIDTHS:]
    factors = np.linalg.lstsq(terms(rings.widths[-1] / rings.widths[used] / 2), values[used] - limit, rcond=1e-4)[0]
    return np.asarray(limit + terms(inverses * rings.widths[-1] / 2) @ factors)


def plot_finite_size(source: RunRecord | ConformalData) -> "Figure":
    """c(L) and Δ(L) of the exact rings against 1/L, with their limits.

    A limit is the mean over many fits. The curve is one that ends there, and has the measured power of 1/L and two
    even ones. The band is swept out as its end moves within the limit's error. Complex values show their real parts.

    Parameters
    ----------
    source
        The results of a run or of `finite_size_scaling`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.report.plot_finite_size(tm.finite_size_scaling(tm.models.ising(), ring_width=10)).savefig("rings.pdf")
    """
    data = source.rings if isinstance(source, RunRecord) else source
    if not (isinstance(data, ConformalData) and (rings := data.by_width)):
        raise ValueError("these results hold no extrapolated levels of exact rings")
    limits, errors = np.r_[data.central_charge, data.dimensions].real, np.r_[data.central_charge_error, data.errors]
    sequences, (figure, panels) = np.column_stack([rings.central_charges, rings.dimensions]).real, _panels(limits)
    inverses = np.linspace(0, 1, 200) ** 2 / rings.widths[-_FITTED_WIDTHS:][0]
    for n, axes in panels.items():
        low, fit, high = (fitted_curve(rings, sequences[:, n], limits[n] + k * errors[n], inverses) for k in (-1, 0, 1))
        axes.fill_between(inverses, low, high, **_BAND)
        axes.plot(inverses, fit, color="C1", linewidth=1)
        axes.plot(1 / rings.widths[-_SHOWN_WIDTHS:], sequences[-_SHOWN_WIDTHS:, n], "o", markersize=4)
        axes.errorbar(0, limits[n], errors[n], fmt="s", color="C1", markersize=4)
        text = "pinned" if n and data.pinned[n - 1] else bracketed(limits[n], errors[n])
        axes.set(xlabel="1 / L", ylabel=f"{_name(n)}(L)")
        axes.set_title(f"{_name(n)}: {text}", fontsize=9)
        axes.ticklabel_format(axis="y", useOffset=False)
    return figure


def plot_against_chi(results: RunRecord) -> "Figure":
    """The entropy of the infinite row against its correlation length as χ grows, with the slope c/6 and its error.

    Parameters
    ----------
    results
        Of a run in which the infinite row gave critical data.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> results = tm.run(tm.models.spin_ice(), 4, steps=0, row_chi=32, until="linear")
    >>> tm.report.plot_against_chi(results).savefig("row.pdf")
    """
    if not (isinstance(results, RunRecord) and (row := results.by_chi) and (data := results.evidence["boundary"].cft)):
        raise ValueError("in these results the infinite row has given no critical data; row_chi asks for them")
    figure, logs, charge = (
        new_figure(),
        np.log(row.correlation_lengths),
        Estimate(data.central_charge, data.central_charge_error),
    )
    low, fit, high = (
        row.entropies.mean() + (charge.value + k * charge.error) / 6 * (logs - logs.mean()) for k in (-1, 0, 1)
    )
    axes = figure.subplots()
    axes.fill_between(row.correlation_lengths, low, high, **_BAND)
    axes.plot(row.correlation_lengths, fit, color="C1", linewidth=1, label=f"c = {bracketed(*charge)}")
    axes.plot(row.correlation_lengths, row.entropies, "o", markersize=4)
    for chi, *place in zip(row.chis.tolist(), row.correlation_lengths, row.entropies, strict=True):
        axes.annotate(f"χ={chi}", (place[0], place[1]), (3, -9), textcoords="offset points", fontsize=7)
    axes.set(xlabel="correlation length ξ", ylabel="entanglement entropy", xscale="log", xmargin=0.12)
    axes.legend(frameon=False)
    return figure


def plot_against_bond_dim(results: RunRecord) -> "Figure":
    """The c and the dimensions of TNR+ at each D that a run has tried, over the band of its best answer.

    Parameters
    ----------
    results
        Of a run that chose D.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> results = tm.run(tm.models.ising(), steps=12, until="linear")
    >>> tm.report.plot_against_bond_dim(results).savefig("sizes.pdf")
    """
    if not (isinstance(results, RunRecord) and (best := results.cft) and any(x.values for x in results.attempts)):
        raise ValueError("in these results TNR+ has given no conformal data at a D that the run chose")
    limits, errors = np.r_[best.central_charge, best.dimensions].real, np.r_[best.central_charge_error, best.errors]
    figure, panels = _panels(limits)
    for n, axes in panels.items():
        axes.axhspan(limits[n] - errors[n], limits[n] + errors[n], **_BAND)
        axes.axhline(limits[n], color="C1", linewidth=1, label="best answer")
        for label, fill in (("fixed point", "full"), ("flow", "none")):
            own = [
                x for x in results.attempts if len(x.values) > n and (x.outcome == "fixed_point") == (fill == "full")
            ]
            points = [(x.size, x.values[n], x.errors[n]) for x in own]
            if points:
                places, values, bars = np.array(points).T
                axes.errorbar(places, values, bars, fmt="o", color="C0", markersize=4, fillstyle=fill, label=label)
        sizes = sorted({x.size for x in results.attempts})
        axes.set(xlabel="D", ylabel=_name(n), xticks=sizes, xlim=(sizes[0] - 1, sizes[-1] + 1))
        axes.ticklabel_format(axis="y", useOffset=False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
