"""Figures. They are built without pyplot, so they need no screen and leave no global state."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import Array, ConformalData, require_choice, require_real
from ..models import exact_results
from ..models.internal import CATALOG
from ..tnr.fixed_point import FixedPoint, effective_hamiltonian
from ..tnr.flow import Flow, Step
from ..tnr.spectra import spectrum_along_flow

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..boundary import Dispersion

_FORMATS = ("png", "pdf", "svg")
GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 0}


def checked_format(figure_format: Any) -> str:
    return require_choice("figure format", str(figure_format).lower().lstrip("."), _FORMATS)


def new_figure(width: float = 5.0, height: float = 3.6) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=150, layout="constrained")


def plot_dimensions(flow: Flow, count: int = 8) -> "Figure":
    """The 4×2 spectrum and c against the RG step; unless the flow is critical, the degeneracy instead.

    Parameters
    ----------
    flow
        From `coarse_grain`, or of a run.
    count
        How many levels, without the identity.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> flow = tm.coarse_grain(tm.models.ising(), 4, steps=12)
    >>> tm.report.plot_dimensions(flow).savefig("dimensions.png")
    """
    figure = new_figure()
    axes = figure.subplots()
    name = (
        flow.model.name.replace("_", " ").capitalize()
        if flow.model.name in CATALOG
        else flow.model.name.replace("$", "")[:32]
    )
    axes.set(xlabel="RG step", title=f"{name}, D = {flow.settings.bond_dim}")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    if flow.phase.kind != "critical":
        axes.plot(flow.degeneracies, "o-", markersize=3)
        axes.set(ylabel="effective number of ground states", title=f"{axes.get_title()}: {flow.phase.kind}")
        return figure
    dimensions, charges = spectrum_along_flow(flow, count)
    for level in sorted(set(np.round(exact_results(flow.model).dimensions[:count], 9))):
        axes.axhline(level, **GUIDE)
    axes.plot(np.repeat(range(len(dimensions)), count), dimensions.ravel(), "o", markersize=3, label="Δ")
    axes.plot(charges, "x", markersize=4, color="C3", label="c")
    top = dimensions[flow.phase.plateau[len(flow.phase.plateau) // 2], -1]
    axes.set(ylabel="scaling dimension Δ, central charge c", ylim=(0, 1.25 * top))
    figure.legend(loc="outside right upper", frameon=False, handletextpad=0)
    return figure


def plot_dispersion(dispersion: "Dispersion", exact: Array | None = None) -> "Figure":
    """Every band, with a colour for each sector, under the two-particle continuum.

    Parameters
    ----------
    dispersion
        From `tnr_mpo.dispersion`, or of a run.
    exact
        Energies at the same momenta, which are drawn as a line.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> band = tm.dispersion(tm.boundary_vumps(tm.to_mpo(tm.models.ising(0.3)), 4), [0.0, 1.0, 2.0])
    >>> tm.report.plot_dispersion(band).savefig("band.png")
    """
    figure = new_figure()
    axes, momenta, energies = figure.subplots(), dispersion.momenta / np.pi, dispersion.energies
    if exact is not None:
        axes.plot(momenta, exact, label="exact", **GUIDE)
    labels = np.reshape([dispersion.label(*place) for place in np.ndindex(energies.shape)], energies.shape)
    for n, label in enumerate(dict.fromkeys(labels.ravel())):
        rows, bands = np.nonzero(labels == label)
        style: dict[str, Any] = {"markersize": 4 + 2 * (n % 3), "fillstyle": "none" if n else "full"}
        axes.plot(
            momenta[rows],
            energies[rows, bands],
            "os^Dv"[n % 5],
            label=label.replace("$", "") or "excitation ansatz",
            **style,
        )
    axes.set(xlabel="k / π", ylabel=_energy_label(dispersion))
    axes.set_ylim(bottom=0)
    if np.isfinite(edge := dispersion.continuum[order := np.argsort(momenta)]).all():
        top = axes.set_ylim(top=max(axes.get_ylim()[1], 1.1 * edge.min()))[1]
        axes.fill_between(momenta[order], edge, top, color="0.9", zorder=-1, label="two particles")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return figure


def _energy_label(dispersion: "Dispersion") -> str:
    return "energy" if dispersion.time_step != 1 else r"$\varepsilon(k) = -\log|\lambda_k / \lambda_0|$"


def plot_structure_factor(dispersion: "Dispersion", operator: Any, width: float | None = None) -> "Figure":
    """S(k, ω) of the bands that were solved, with each level drawn as a Gaussian of its spectral weight.

    Parameters
    ----------
    dispersion
        From `tnr_mpo.dispersion`, or of a chain's run.
    operator
        As for `Dispersion.weights`.
    width
        The Gaussians' standard deviation; by default a fiftieth of the highest energy.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> band = tm.dispersion(tm.boundary_vumps(tm.to_mpo(tm.models.ising(0.3)), 4), [0.0, 1.0, 2.0])
    >>> tm.report.plot_structure_factor(band, "spin").savefig("spin.png")
    """
    order = np.argsort(dispersion.momenta)
    weights, energies = dispersion.weights(operator)[order], dispersion.energies[order]
    top = 1.2 * energies[np.isfinite(energies)].max(initial=1e-9)
    if (width := top / 60 if width is None else require_real("width", width)) <= 0:
        raise ValueError(f"width must be positive, got {width!r}")
    omegas, momenta = np.linspace(0, top, 400), dispersion.momenta[order] / np.pi
    peaks = np.exp(-(((omegas[:, None, None] - energies) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
    figure = new_figure()
    axes = figure.subplots()
    image = axes.pcolormesh(momenta, omegas, (peaks * weights).sum(axis=2), cmap="Blues", shading="nearest")
    if np.isfinite(edge := dispersion.continuum[order]).all():
        axes.plot(momenta, edge, "--", color="0.4", linewidth=0.8, label="two particles from here")
        axes.legend(frameon=False, loc="lower right")
    axes.set(xlabel="k / π", ylabel="ω", ylim=(0, top))
    figure.colorbar(image, label="S(k, ω)")
    return figure


def plot_complex_plane(cft: ConformalData) -> "Figure":
    """The central charge and the dimensions of a complex theory, each with a circle of its error.

    Parameters
    ----------
    cft
        From `finite_size_scaling`, or of a run.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.report.plot_complex_plane(tm.finite_size_scaling(tm.models.ising(), ring_width=10)).savefig("plane.png")
    """
    from matplotlib.patches import Circle

    figure = new_figure()
    axes, levels = figure.subplots(), np.asarray(cft.dimensions, complex)
    axes.axhline(0, **GUIDE)
    for n, spin in enumerate(np.unique(np.abs(cft.spins))):
        own = levels[np.isclose(np.abs(cft.spins), spin, equal_nan=True)]
        axes.plot(own.real, own.imag, "os^Dv"[n % 5], markersize=4, label=f"Δ, spin {spin:g}".replace("nan", "unknown"))
    axes.plot(cft.central_charge.real, cft.central_charge.imag, "x", color="C3", label="c")
    for value, error in zip([cft.central_charge, *levels], [cft.central_charge_error, *cft.errors], strict=True):
        axes.add_patch(Circle((value.real, value.imag), error, color="0.85", zorder=-1))
    axes.set(xlabel="real part", ylabel="imaginary part")
    axes.set_aspect("equal", "datalim")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=8)
    return figure


def plot_tensors(panels: Mapping[str, Step | FixedPoint], columns: int = 4, ceiling: float = 8.0) -> "Figure":
    """Effective Hamiltonians as matrices (left, up) × (right, down). Energies above `ceiling` are white.

    Parameters
    ----------
    panels
        By title, steps of a flow or fixed points.
    columns
        How many panels stand side by side.
    ceiling
        The top of the colour scale.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> flow = tm.coarse_grain(tm.models.ising(), 4, steps=3)
    >>> tm.report.plot_tensors({"third step": flow.steps[2]}).savefig("tensors.png")
    """
    columns = min(columns, len(panels))
    rows = -(-len(panels) // columns)
    figure = new_figure(1.9 * columns + 0.9, 2.05 * rows)
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    for axes, (title, source) in zip(grid.flat, panels.items(), strict=False):
        energies = np.minimum(effective_hamiltonian(source)[0], ceiling)
        image = axes.imshow(energies.reshape(np.prod(energies.shape[:2]), -1), "Blues_r", vmin=0, vmax=ceiling)
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, fontsize=9)
    figure.colorbar(image, ax=grid, label="energy, −log weight", extend="max", shrink=0.85)
    return figure


def plot_scan(rows: Sequence[Mapping[str, Any]], against: str) -> "Figure":
    figure = new_figure(9.5, 3.2)
    panels = ("log_z_per_site", "log Z per site"), ("ground_states", "ground states"), ("central_charge", "c")
    for axes, (column, label) in zip(figure.subplots(1, 3), panels, strict=True):
        for colour, size in enumerate(sorted({row["bond_dim"] for row in rows} - {None})):
            points = [
                (row[against], row[column]) for row in rows if row["bond_dim"] == size and row.get(column) is not None
            ]
            if points:
                axes.plot(*zip(*points, strict=True), "o", markersize=4, color=f"C{colour}", label=f"D = {size}")
        axes.set(xlabel=against.replace("$", ""), ylabel=label)
        if axes.lines:
            axes.legend(frameon=False)
    return figure


def plot_crossing(curves: Mapping[str, Array], names: Sequence[str], value: Any) -> "Figure":
    """Levels against one parameter, or the places of their crossings in the plane of two."""
    figure = new_figure()
    axes, labels = figure.subplots(), [name.replace("$", "") for name in names]
    for name, rows in curves.items():
        axes.plot(*rows.T, "o-", markersize=3, label=name)
    if len(names) == 1:
        axes.axvline(value, **GUIDE)
        level = max(np.interp(value, *rows.T) for rows in curves.values())
        axes.set_ylim(0, 3 * level if level > 0.01 else None)
    quantity = "order parameter × ξ^Δ" if any(name.startswith("chi") for name in curves) else "gap × width / 2π"
    axes.set(xlabel=labels[0], ylabel=[*labels, quantity][1])
    axes.legend(frameon=False)
    return figure
