"""The figure of edges and their strip."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..cft.edges import EdgeEntropy, StripSpectrum
from ._figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_edges(edges: Sequence[EdgeEntropy], strip: StripSpectrum | None = None) -> "Figure":
    """g against the length, and the towers of a strip.

    Parameters
    ----------
    edges : sequence of EdgeEntropy
        Filled points are on the flow, open ones at the fixed point, and the line is the best value.
    strip : StripSpectrum, optional

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> results = tm.run(tm.models.ising(), 4, steps=12, until="linear")
    >>> len(tm.report.plot_edges([tm.edge_entropy(results, [1.05, 0.95])]).axes)
    1
    """
    figure = new_figure(7.0 if strip else 5.0)
    axes, *others = figure.subplots(1, 1 + bool(strip), squeeze=False, width_ratios=[5, 2][: 1 + bool(strip)])[0]
    for n, edge in enumerate(edges):
        doublings, on_flow = 1 + np.arange(len(edge.along_flow)), len(edge.along_flow) - edge.cycles
        for part, fill in ((np.s_[:on_flow], "full"), (np.s_[on_flow:], "none")):
            axes.plot(doublings[part], edge.along_flow[part], "o", color=f"C{n}", markersize=4, fillstyle=fill)
        label = edge.label[:24].replace("$", "")
        if edge.name:
            label += f" → {edge.name.partition(',')[0]}"
        axes.axhline(edge.g, color=f"C{n}", linewidth=0.8, label=label)
    axes.set(xlabel="doublings of length", ylabel="g")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    if strip:
        primaries, columns = np.unique(strip.towers, return_inverse=True)
        for column, level in set(zip(columns.tolist(), strip.dimensions.round(1).tolist(), strict=True)):
            own = strip.dimensions[(columns == column) & (strip.dimensions.round(1) == level)]
            others[0].plot(
                column + 0.2 * (np.arange(len(own)) - (len(own) - 1) / 2), own, "o", color="0.25", markersize=4
            )
        others[0].set_xticks(range(len(primaries)), [f"{abs(x):.3f}" for x in strip.dimensions[primaries]], rotation=45)
        others[0].set(xlabel="tower", ylabel="weight h", xlim=(-0.6, len(primaries) - 0.4))
    return figure
