"""Exact results of the built-in models, for tests and for the "exact" columns of tables. No solver reads them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad

from ..core import Array
from ._catalog import built_in_name
from ._model import Model

_CATALAN = 0.915965594177219015
_ISING_DIMENSIONS = (1 / 8, 1, *[9 / 8] * 2, *[2] * 4, *[17 / 8] * 3, *[3] * 5, *[25 / 8] * 6)
_POTTS_DIMENSIONS = (*[2 / 15] * 2, 4 / 5, *[17 / 15] * 4, *[4 / 3] * 2, *[9 / 5] * 4, *[2] * 2)
_FOUR_STATE_DIMENSIONS = (*[1 / 8] * 3, 1 / 2)


@dataclass(frozen=True)
class ExactResults:
    """The result of `exact_results`.

    Attributes
    ----------
    log_z_per_site, central_charge, dimensions
        None or empty where they are not known.
    dispersion
        A function from momenta to the lowest band of the model's row, or None.
    """

    log_z_per_site: float | None = None
    central_charge: float | None = None
    dimensions: tuple[float, ...] = ()
    dispersion: Callable[[Array], Array] | None = None


def exact_results(model: Model) -> ExactResults:
    """The known results for a built-in model at its parameters.

    Parameters
    ----------
    model
        For a model that is not built in, nothing is known.

    Returns
    -------
    ExactResults

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.exact_results(tm.models.potts()).central_charge
    0.8
    """
    model = model.original or model
    name, values = built_in_name(model), model.parameters
    if name == "ising" and values["field"] == 0:
        return _ising(values["beta"] * values["jx"], values["beta"] * values["jy"])
    if name == "six_vertex":
        return _six_vertex(values["a"], values["b"], values["c"])
    if name == "spin_ice":
        return _six_vertex(1, 1, 1)
    if name == "potts":
        return _potts(int(values["q"]), values["beta"])
    if name == "dimers":
        return ExactResults(_CATALAN / np.pi, 1.0, _boson_dimensions(1 / 4))
    if name == "hard_squares" and values.get("z") == 1:
        return ExactResults(float(np.log(1.5030480824753323)))
    if name == "hard_hexagons" and abs(values.get("z", 0) - (11 + 5 * 5**0.5) / 2) < 1e-12:
        return ExactResults(float(np.log(27 * (25 + 11 * 5**0.5) / 250) / 2), 4 / 5, _POTTS_DIMENSIONS)
    if name == "rsos":
        return _rsos(int(values["n"]))
    if name == "ashkin_teller":
        return _ashkin_teller(values["k"], values["k4"])
    if name == "baxter_wu" and abs(values.get("beta", 0) - np.arcsinh(1) / 2) < 1e-12:
        return ExactResults(float(np.log(6) / 2), 1.0, _FOUR_STATE_DIMENSIONS)
    return ExactResults()


def _ising(kx: float, ky: float) -> ExactResults:
    ferromagnetic, kx, ky = min(kx, ky) > 0, abs(kx), abs(ky)
    if kx * ky == 0:
        return ExactResults(float(np.logaddexp(kx + ky, -kx - ky)))
    dual = float(np.arctanh(np.exp(-2 * ky)))

    def energy(k: Array) -> Array:
        half_sinh = np.sqrt(np.sinh(kx - dual) ** 2 + np.sinh(2 * kx) * np.sinh(2 * dual) * np.sin(k / 2) ** 2)
        return np.asarray(2 * np.arcsinh(half_sinh))

    integral = quad(energy, 0, np.pi, epsabs=1e-13, epsrel=1e-13, limit=300, points=[1e-4, 1e-2])[0]
    log_z = float(np.log(2 * np.sinh(2 * ky)) / 2 + integral / (2 * np.pi))
    if abs(kx - dual) < 1e-10:
        return ExactResults(log_z, 1 / 2, _ISING_DIMENSIONS, energy if ferromagnetic else None)
    return ExactResults(log_z, dispersion=energy if ferromagnetic else None)


def _potts(q: int, beta: float) -> ExactResults:
    if q == 2:
        ising = _ising(beta / 2, beta / 2)
        return ExactResults(
            beta + (ising.log_z_per_site or 0), ising.central_charge, ising.dimensions, ising.dispersion
        )
    if abs(beta - np.log1p(np.sqrt(q))) > 1e-10:
        return ExactResults()
    log_z = float(np.log(q) / 2 + 2 * _six_vertex_log_z(1, 1, np.sqrt(2 + np.sqrt(q))))
    return ExactResults(log_z, {3: 4 / 5, 4: 1.0}.get(q), {3: _POTTS_DIMENSIONS, 4: _FOUR_STATE_DIMENSIONS}.get(q, ()))


def _rsos(n: int) -> ExactResults:
    """The primaries of the minimal model up to the first descendants. Its loops are those of a six-vertex model."""
    kac = {((r * (n + 1) - s * n) ** 2 - 1) / (2 * n * (n + 1)) for r in range(1, n) for s in range(1, n + 1)}
    lowest, *others = sorted(kac)[1:]
    dimensions = (lowest, *(x for x in others if x < 1 + lowest), 1 + lowest, 1 + lowest)
    log_z = _six_vertex_log_z(1, 1, np.sqrt(2 + 2 * np.cos(np.pi / (n + 1))))
    return ExactResults(log_z, 1 - 6 / (n * (n + 1)), dimensions)


def _ashkin_teller(k: float, k4: float) -> ExactResults:
    if abs(np.sinh(2 * k) - np.exp(-2 * k4)) > 1e-10 or k4 > np.log(3) / 4 + 1e-10:
        return ExactResults()
    energy = float(np.pi / (2 * (np.pi - np.arccos(min((np.exp(4 * k4) - 1) / 2, 1)))))
    return ExactResults(None, 1.0, tuple(x for x in sorted([1 / 8, 1 / 8, energy / 4, energy]) if x < 9 / 8))


def _six_vertex(a: float, b: float, c: float) -> ExactResults:
    if a * b * c == 0:
        return ExactResults()
    anisotropy = (a * a + b * b - c * c) / (2 * a * b)
    if not -1 <= anisotropy < 1:
        return ExactResults(_six_vertex_log_z(a, b, c))
    lowest = float(np.arccos(anisotropy)) / (2 * np.pi)
    return ExactResults(_six_vertex_log_z(a, b, c), 1.0, _boson_dimensions(lowest))


def _six_vertex_log_z(a: float, b: float, c: float) -> float:
    """Lieb's and Sutherland's solution."""
    a, b = max(a, b), min(a, b)
    anisotropy = (a * a + b * b - c * c) / (2 * a * b)
    if anisotropy >= 1:
        return float(np.log(a))
    if anisotropy < -1 - 1e-10:
        crossing = np.arccosh(-anisotropy)
        u = 2 * np.arcsinh(b / c * np.sinh(crossing))
        m = np.arange(1, int(20 / crossing) + 2)
        terms = np.exp(m * (u - 2 * crossing)) * -np.expm1(-2 * m * u) / (m * (1 + np.exp(-2 * m * crossing)))
        more = np.arange(m[-1] + 1, int(40 / crossing) + 2)
        return float(np.log(a) + u / 2 + terms.sum() + (np.exp(more * (u - 2 * crossing)) / more).sum())
    mu = max(np.arccos(min(-anisotropy, 1.0)), 1e-9)
    share = 2 * np.arctan2(b * np.sin(mu), a + b * np.cos(mu)) / mu

    def integrand(y: float) -> float:
        ratio = np.expm1(-2 * (np.pi / mu - 1) * y) / np.expm1(-2 * np.pi / mu * y)
        return float(ratio * np.exp((share - 2) * y) * -np.expm1(-2 * share * y) / (y * (1 + np.exp(-2 * y))))

    return float(np.log(a) + quad(integrand, 0, 60, epsabs=1e-13, epsrel=1e-13, limit=300)[0])


def _boson_dimensions(lowest: float, cutoff: float = 3.0) -> tuple[float, ...]:
    """A compact boson whose field of unit charge has dimension `lowest`."""
    oscillator_states = (1, 2, 5, 10)
    reach = int(np.sqrt(cutoff / lowest))
    levels = [
        lowest * n * n + m * m / (4 * lowest) + level
        for n in range(-reach, reach + 1)
        for m in range(-3, 4)
        for level, count in enumerate(oscillator_states)
        for _ in range(count)
    ]
    return tuple(sorted(level for level in levels if level <= cutoff + 1e-9)[1:])
