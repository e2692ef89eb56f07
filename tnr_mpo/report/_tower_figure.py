"""The figure of dimensions against spins."""

import re
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from ..cft.theories import Theory
from ..core import ConformalData, Sector, sectors_of
from ..tnr.spectra import Spectrum
from ._figures import GUIDE, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SYMBOLS = {"sigma": "σ", "epsilon": "ε", "psi": "ψ", "phi": "φ", "'": "′", "identity": "1"}
_LINE = 0.035
"""The height of a label, as a share of the axis."""


def sector_label(sector: Sector) -> str:
    words = []
    for charge in sector.charges:
        if charge.name:
            words.append(str(charge).replace("+-", "±"))
        else:
            value = f"±{charge.value}" if charge.is_pair else charge.value
            words.append(f"Z{charge.modulus} charge {value}" if charge.modulus else f"U(1) charge {value}")
    words += [re.sub(r"^(Z\d+)=", r"\1 charge ", name) for name in sector.representations]
    return ", ".join([*words, f"momentum {sector.momentum}"] if sector.momentum else words).replace("$", "")


def _field_label(name: str) -> str:
    """Primaries have theirs, and of the descendants the stress tensor."""
    if (name := re.sub("|".join(_SYMBOLS), lambda word: _SYMBOLS[word[0]], name)) in ("1 [2,0]", "1 [0,2]"):
        return "T" if name == "1 [2,0]" else r"$\bar T$"
    return "" if "[" in name else name


def _draw_theory(axes: "Axes", theory: Theory, top: float) -> None:
    levels = [level for level in theory.levels if level.dimension < top]
    dimensions, spins = np.array([level[:2] for level in levels], float).T
    axes.hlines(dimensions, spins - 0.25, spins + 0.25, label=theory.name, **GUIDE)
    labels: dict[tuple[int, int], tuple[float, dict[str, None]]] = {}
    for level in levels:
        if name := _field_label(level.name):
            line = level.spin, round(level.dimension / (_LINE * top))
            labels.setdefault(line, (level.dimension, {}))[1][name] = None
    for (spin, _), (dimension, names) in labels.items():
        axes.text(spin + 0.29, dimension, ", ".join(list(names)[:2]), va="center", fontsize=8, clip_on=True)


def plot_towers(spectrum: Spectrum | ConformalData, theory: Theory | None = None) -> "Figure":
    """Δ against spin, from the identity up, with a marker for each sector. A number counts the levels at one point.

    Parameters
    ----------
    spectrum
        A linear or a radial one, or conformal data. Levels of unknown spin are left out, and the legend says so.
    theory
        Such as ``identify(source)[0].theory``. Its levels are drawn as bars, with the names of its primaries.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.report.plot_towers(tm.finite_size_scaling(tm.models.ising(), ring_width=10)).savefig("towers.pdf")
    """
    figure, known = new_figure(5.6), np.isfinite(spectrum.spins)
    axes, dimensions = figure.subplots(), spectrum.dimensions.real
    top, labels = dimensions.max(initial=0) + 0.3, np.array(list(map(sector_label, sectors_of(spectrum))))
    if theory:
        _draw_theory(axes, theory, top)
    axes.plot(0, 0, "k*", markersize=6, label="ground state" if getattr(spectrum, "effective", False) else "identity")
    for n, label in enumerate(dict.fromkeys(labels[known].tolist())):
        own = known & (labels == label)
        # Open markers of growing size show every sector where several share a point.
        axes.errorbar(
            spectrum.spins[own],
            dimensions[own],
            spectrum.errors[own],
            fmt="os^Dv"[n % 5],
            markersize=4 + 1.5 * (n % 4),
            fillstyle="none",
            label=label or "measured",
        )
    points = Counter(zip(spectrum.spins[known].round(1).tolist(), dimensions[known].round(2).tolist(), strict=True))
    for (spin, dimension), count in points.items():
        if count > 1:
            axes.text(spin - 0.29, dimension, f"{count}×", ha="right", va="center", fontsize=7, color="0.35")
    if not known.all():
        axes.plot([], [], " ", label=f"{np.sum(~known)} of unknown spin left out")
    reach = np.abs(spectrum.spins[known]).max(initial=1) + 0.8
    axes.set(xlabel="conformal spin s", ylabel="scaling dimension Δ", xlim=(-reach, reach), ylim=(-0.1, top))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return figure
