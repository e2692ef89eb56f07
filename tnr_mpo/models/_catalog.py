"""The built-in models. Weights are exp(-βH), and a model with a known critical point sits there by default."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import iv

from ..core import Array, require_choice, require_integer, require_real
from ._builders import boltzmann, from_bond_weights, from_plaquette_weights, from_vertex_weights, nonnegative_root
from ._continuous import from_continuous
from ._model import Model


def _named(model: Model, name: str, **parameters: float) -> Model:
    return replace(model, name=name, parameters=parameters)


def ising(beta: float | None = None, field: float = 0.0, jx: float = 1.0, jy: float = 1.0) -> Model:
    """``H = -jx Σ s s_right - jy Σ s s_down - field Σ s``, by default at the critical β of zero field.

    Parameters
    ----------
    beta
        The inverse temperature.
    field
        The field on each spin.
    jx, jy
        The horizontal and the vertical coupling.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.ising().tensor.shape
    (2, 2, 2, 2)
    """
    field, jx, jy = require_real("field", field), require_real("jx", jx), require_real("jy", jy)
    if beta is None:
        if jx * jy == 0:
            raise ValueError("with jx=0 or jy=0 the Ising model has no critical point; give beta")
        weak, strong = sorted([abs(jx), abs(jy)])
        ratio, isotropic = weak / strong, np.arcsinh(1) / 2
        beta = isotropic / strong
        if ratio < 1:
            beta = brentq(lambda k: np.sinh(2 * k) * np.sinh(2 * k * ratio) - 1, 0, 150, xtol=1e-16) / strong
    beta = require_real("beta", beta)
    spin = np.array([1.0, -1.0])
    across, down = (boltzmann(beta * j * np.outer(spin, spin)) for j in (jx, jy))
    model = from_bond_weights(across, down, boltzmann(beta * field * spin), {"spin": spin})
    return _named(model, "ising", beta=beta, field=field, jx=jx, jy=jy)


def duality_seam(model: Model) -> Array:
    """The column of tensors across which the critical ferromagnet of `ising` meets its Kramers-Wannier dual."""
    given = model.parameters
    if built_in_name(model) != "ising" or given["field"] or min(given["jx"], given["jy"]) * given["beta"] <= 0:
        raise ValueError("the duality seam is built in only for models.ising with positive couplings and no field")
    signs, hadamard = np.array([[1.0, -1.0], [-1.0, 1.0]]), np.array([[1.0, 1.0], [1.0, -1.0]])
    across, down = (boltzmann(given["beta"] * given[name] * signs) for name in ("jx", "jy"))
    # The up and down legs are the last spins, and each dual spin meets two of them.
    return np.asarray(
        np.einsum("lu,ud,ur,dr->lurd", np.asarray(nonnegative_root(across)), np.sqrt(down), hadamard, hadamard)
    )


def potts(q: int = 3, beta: float | None = None) -> Model:
    """``H = -Σ δ(s, t)``, by default at the transition ``exp(β) = 1 + √q``, which is first order for q > 4.

    Parameters
    ----------
    q
        The number of states.
    beta
        The inverse temperature.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.potts().tensor.shape
    (3, 3, 3, 3)
    """
    q = require_integer("q", q, 2)
    beta = require_real("beta", np.log1p(np.sqrt(q)) if beta is None else beta)
    order = (q * np.eye(q)[0] - 1) / (q - 1)
    model = from_bond_weights(boltzmann(beta * np.eye(q)), observables={"order": order})
    return _named(model, "potts", q=q, beta=beta)


def clock(q: int = 6, beta: float = 1.25) -> Model:
    """``H = -Σ cos(θ - θ')`` with q angles. For q ≥ 5 it has a critical phase, which holds the default.

    Parameters
    ----------
    q
        The number of angles.
    beta
        The inverse temperature.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.clock().tensor.shape
    (6, 6, 6, 6)
    """
    q, beta = require_integer("q", q, 2), require_real("beta", beta)
    steps = np.abs(np.subtract.outer(np.arange(q), np.arange(q)))
    weights = boltzmann(beta * np.cos(2 * np.pi * np.minimum(steps, q - steps) / q))
    model = from_bond_weights(weights, observables={"cosine": np.cos(2 * np.pi * np.arange(q) / q)})
    return _named(model, "clock", q=q, beta=beta)


def blume_capel(beta: float = 1 / 1.69356, crystal_field: float = 0.0, field: float = 0.0) -> Model:
    """``H = -Σ s t + crystal_field Σ s² - field Σ s`` with s = 1, 0, -1; the default is near criticality.

    Parameters
    ----------
    beta
        The inverse temperature.
    crystal_field
        The energy of a spin ±1 over that of a vacancy.
    field
        The field on each spin.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.blume_capel().tensor.shape
    (3, 3, 3, 3)
    """
    beta, field = require_real("beta", beta), require_real("field", field)
    crystal_field = require_real("crystal_field", crystal_field)
    spin = np.array([1.0, 0.0, -1.0])
    site = boltzmann(beta * (field * spin - crystal_field * spin**2))
    model = from_bond_weights(boltzmann(beta * np.outer(spin, spin)), None, site, {"spin": spin, "density": spin**2})
    return _named(model, "blume_capel", beta=beta, crystal_field=crystal_field, field=field)


def xy(beta: float = 1.5, max_charge: int = 3) -> Model:
    """``H = -Σ cos(θ - θ')`` with measure dθ/2π, as integer currents of at most `max_charge` on each bond.

    Parameters
    ----------
    beta
        The inverse temperature.
    max_charge
        The largest current on a bond.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.xy().tensor.shape
    (7, 7, 7, 7)
    """
    beta, max_charge = require_real("beta", beta, 0), require_integer("max_charge", max_charge, 1)
    boltzmann(beta)
    currents = np.arange(-max_charge, max_charge + 1)
    root = np.sqrt(iv(np.abs(currents), beta))
    left, up, right, down = np.ix_(*[currents] * 4)
    tensor = np.einsum("l,u,r,d->lurd", *[root] * 4) * (left + up == right + down)
    return Model(tensor, "xy", {"beta": beta, "max_charge": max_charge})


def six_vertex(a: float = 1.0, b: float = 1.0, c: float = 1.0) -> Model:
    """Weights a (0000, 1111), b (0101, 1010) and c (1100, 0011); critical for ``|a² + b² - c²| < 2ab``.

    Parameters
    ----------
    a, b, c
        The weights of the three pairs of vertices.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.six_vertex().tensor.shape
    (2, 2, 2, 2)
    """
    a, b, c = require_real("a", a, 0), require_real("b", b, 0), require_real("c", c, 0)
    half = {(0, 0, 0, 0): a, (0, 1, 0, 1): b, (1, 1, 0, 0): c}
    reversed_arrows = {(1 - w, 1 - x, 1 - y, 1 - z): weight for (w, x, y, z), weight in half.items()}
    return _named(from_vertex_weights(half | reversed_arrows), "six_vertex", a=a, b=b, c=c)


def spin_ice() -> Model:
    """The six-vertex model with all weights one.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.spin_ice().tensor.shape
    (2, 2, 2, 2)
    """
    return _named(six_vertex(), "spin_ice")


def dimers() -> Model:
    """Close-packed dimers: one occupied bond at every site.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.dimers().tensor.shape
    (2, 2, 2, 2)
    """
    return Model((np.indices((2,) * 4).sum(axis=0) == 1).astype(float), "dimers")


def hard_squares(z: float = 1.0) -> Model:
    """Particles of fugacity z that exclude their four neighbours.

    Parameters
    ----------
    z
        The fugacity.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.hard_squares().tensor.shape
    (2, 2, 2, 2)
    """
    z = require_real("z", z, 0)
    model = from_bond_weights([[1, 1], [1, 0]], site=[1, z], observables={"density": [0, 1]})
    return _named(model, "hard_squares", z=z)


def hard_hexagons(z: float = (11 + 5 * 5**0.5) / 2) -> Model:
    """Particles of fugacity z that exclude their six neighbours on the triangular lattice, drawn sheared.

    Parameters
    ----------
    z
        The fugacity. The default is critical.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.hard_hexagons().tensor.shape
    (3, 3, 3, 3)
    """
    z = require_real("z", z, 0)
    face = np.zeros((2,) * 4)
    for a, b, c, d in product((0, 1), repeat=4):
        face[a, b, c, d] = z ** ((a + b + c + d) / 4) * (a * b + b * c + c * d + d * a + a * c == 0)
    return _named(from_plaquette_weights(face, observables={"density": [0, 1]}), "hard_hexagons", z=z)


def rsos(n: int = 4) -> Model:
    """The critical A_n model of heights 1 to n on faces, with c = 1 - 6/(n(n+1)). It is two decoupled copies.

    Parameters
    ----------
    n
        The number of heights.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.rsos().tensor.shape
    (6, 6, 6, 6)
    """
    n = require_integer("n", n, 3)
    factors = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    a, b, c, d = np.ix_(*[np.arange(n)] * 4)
    ratio = (factors[b] * factors[d] / (factors[a] * factors[c])) ** 0.25
    allowed = (abs(a - b) == 1) & (abs(b - c) == 1) & (abs(c - d) == 1) & (abs(d - a) == 1)
    return _named(from_plaquette_weights(allowed * (ratio * (a == c) + (b == d) / ratio)), "rsos", n=n)


def ashkin_teller(k: float | None = None, k4: float = 0.1) -> Model:
    """A bond weighs ``exp(k (ss' + tt') + k4 ss'tt')``; by default on the line ``sinh 2k = exp(-2 k4)``.

    Parameters
    ----------
    k, k4
        The couplings of two and of four spins.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.ashkin_teller().tensor.shape
    (4, 4, 4, 4)
    """
    k4 = require_real("k4", k4)
    k = require_real("k", np.arcsinh(boltzmann(-2 * k4)) / 2 if k is None else k)
    s, t = np.array([[1.0, 1, -1, -1], [1, -1, 1, -1]])
    weights = boltzmann(k * (np.outer(s, s) + np.outer(t, t)) + k4 * np.outer(s * t, s * t))
    model = from_bond_weights(weights, observables={"spin": s, "polarization": s * t})
    return _named(model, "ashkin_teller", k=k, k4=k4)


def baxter_wu(beta: float | None = None) -> Model:
    """``H = -Σ s s' s''`` over the triangles of the triangular lattice, drawn sheared; by default critical.

    Parameters
    ----------
    beta
        The inverse temperature.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.baxter_wu().tensor.shape
    (4, 4, 4, 4)
    """
    beta = require_real("beta", np.arcsinh(1) / 2 if beta is None else beta)
    a, b, c, d = np.ix_(*[np.array([1.0, -1.0])] * 4)
    return _named(from_plaquette_weights(boltzmann(beta * a * c * (b + d))), "baxter_wu", beta=beta)


def phi4(mu2: float = -1.27, coupling: float = 1.0, field: float = 0.0) -> Model:
    """``S = Σ_bonds (p - p')²/2 + Σ (mu2 p²/2 + coupling p⁴/4 - field p)`` for real p; by default near criticality.

    Parameters
    ----------
    mu2
        The squared bare mass.
    coupling
        That of the quartic term.
    field
        The field on each spin.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.phi4().tensor.shape
    (13, 13, 13, 13)
    """
    mu2, coupling, field = require_real("mu2", mu2), require_real("coupling", coupling, 0), require_real("field", field)
    if not (coupling or mu2 > 0):
        raise ValueError("without a coupling, mu2 must be positive, or else Z diverges")
    potential = np.polynomial.Polynomial([0, -field, mu2 / 2, 0, coupling / 4]).trim()
    # Beyond this a spin's weight is below rounding, whatever its neighbours do.
    reach = np.abs((potential - 40).roots()).max()
    observables = {"field": lambda p: p, "square": lambda p: p * p}
    model = from_continuous(lambda p, q: (p - q) ** 2 / 2, (-reach, reach), 1.0, potential, observables=observables)
    return _named(model, "phi4", mu2=mu2, coupling=coupling, field=field)


CATALOG: dict[str, Callable[..., Model]] = {
    builder.__name__: builder
    for builder in (
        ising,
        potts,
        clock,
        blume_capel,
        xy,
        six_vertex,
        spin_ice,
        dimers,
        hard_squares,
        hard_hexagons,
        rsos,
        ashkin_teller,
        baxter_wu,
        phi4,
    )
}


def parameter_names(name: str) -> list[str]:
    return list(inspect.signature(CATALOG[catalog_name(name)]).parameters)


def built_in_name(model: Model) -> str | None:
    """That of the built-in model which has these weights at these parameters. A model's own name is only a label."""
    given = model.parameters
    # An integer is a number of states, and building a model with very many would take long.
    if any(isinstance(x, int) and x > 2 * len(model.tensor) + 2 for x in given.values()):
        return None
    for name, builder in CATALOG.items():
        if set(given) == set(parameter_names(name)):
            with suppress(ValueError):
                own = builder(**given)
                is_alike = (own.tensor.shape, own.sites_per_tensor) == (model.tensor.shape, model.sites_per_tensor)
                if is_alike and np.allclose(own.tensor, model.tensor, rtol=1e-9, atol=1e-12 * np.abs(own.tensor).max()):
                    return name
    return None


def catalog_name(name: str) -> str:
    return require_choice("model", str(name).lower().replace("-", "_"), CATALOG)


def by_name(name: str, parameters: Mapping[str, Any] | None = None) -> Model:
    """A built-in model; a mistyped name or parameter gets a suggestion.

    Parameters
    ----------
    name
        One of those that ``tnr-mpo models`` lists.
    parameters
        The arguments of that model's function.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> print(tm.models.by_name("potts", {"q": 4, "beta": 1.0}))
    potts(q=4, beta=1)
    """
    name = catalog_name(name)
    for key in parameters or {}:
        require_choice(f"parameter of {name}", key, parameter_names(name))
    return CATALOG[name](**(parameters or {}))
