"""Site tensors from the weights in which a model is usually stated."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core import Array, nonnegative_array, numeric_array, require_real
from ._model import Model, checked_observable, named

_LARGEST_EXPONENT = 170.0


def boltzmann(exponents: Any) -> Array:
    """exp, refused where a product of four such weights would overflow."""
    largest = float(np.max(exponents))
    if not largest <= _LARGEST_EXPONENT:
        raise ValueError(f"a Boltzmann weight exp({largest:.4g}) is too large; lower beta or shift the energies")
    return np.asarray(np.exp(exponents))


def checked_weights(what: str, values: Any, legs: int, size: int | None = None) -> Array:
    weights = nonnegative_array(what, values, legs)
    if weights.shape != (size or len(weights),) * legs:
        raise ValueError(f"{what} must have shape {(size or len(weights),) * legs}, got {weights.shape}")
    return weights


def nonnegative_root(matrix: Array) -> Array | None:
    if not np.allclose(matrix, matrix.T, rtol=1e-13, atol=0):
        return None
    values, vectors = np.linalg.eigh(matrix)
    values[np.abs(values) < 1e-15 * values[-1]] = 0.0
    if values[0] < 0:
        return None
    root = (vectors * np.sqrt(values)) @ vectors.T
    # At low temperature the small entries drown in rounding. This fixed-point iteration restores them.
    if np.all(matrix.sum(axis=1) < 1.1 * matrix.diagonal()):
        root = np.diag(np.sqrt(matrix.diagonal()))
        for _ in range(40):
            root = root + (matrix - root @ root) / np.add.outer(root.diagonal(), root.diagonal())
    return (root + root.T) / 2 if root.min() >= 0 else None


def model_by_state(by_state: Array, sites: int, observables: Mapping[str, Any] | None, name: str) -> Model:
    """From the tensor for each state of one spin, and observables with a value for each."""
    values = {key: numeric_array(f"observable {key!r}", value, 1) for key, value in named(observables).items()}
    if any(len(value) != len(by_state) for value in values.values()):
        raise ValueError(f"each observable needs one value for each of the {len(by_state)} spin states")
    impurities, squares = ({key: np.tensordot(x**power, by_state, 1) for key, x in values.items()} for power in (1, 2))
    return Model(by_state.sum(axis=0), name, {}, sites, impurities, by_state=by_state, squares=squares)


def _model_by_entry(tensor: Array, values: Mapping[str, Array], name: str) -> Model:
    """From observables with a value for each entry of the tensor."""
    impurities, squares = ({key: tensor * x**power for key, x in values.items()} for power in (1, 2))
    return Model(tensor, name, observables=impurities, squares=squares)


def from_bond_weights(
    horizontal: Any,
    vertical: Any = None,
    site: Any = None,
    observables: Mapping[str, Any] | None = None,
    name: str = "custom",
) -> Model:
    """A model of spins with weights ``horizontal[left, right]``, ``vertical[upper, lower]`` and ``site[s]``.

    If both bond matrices have nonnegative square
    roots, a tensor holds one spin. Otherwise, as in an antiferromagnet, a tensor is a plaquette of a
    checkerboard and holds two spins, and its rows run along a diagonal of the spins' lattice.

    Parameters
    ----------
    horizontal, vertical
        Square matrices of weights. By default the vertical one is the horizontal one.
    site
        The weight of each state of a spin; by default all one.
    observables
        By name, a value for each state of a spin.
    name
        For tables and figures.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.from_bond_weights([[2, 1], [1, 2]]).sites_per_tensor
    1
    """
    across = checked_weights("the horizontal bond weights", horizontal, 2)
    size = len(across)
    down = across if vertical is None else checked_weights("the vertical bond weights", vertical, 2, size)
    on_site = np.ones(size) if site is None else checked_weights("the site weights", site, 1, size)

    x, y = nonnegative_root(across), nonnegative_root(down)
    if x is not None and y is not None:
        return model_by_state(np.einsum("s,sl,su,sr,sd->slurd", on_site, x, y, x, y), 1, observables, name)
    half = np.sqrt(on_site)
    tensor = np.einsum("lu,ur,dr,ld,l,u,r,d->lurd", across, down, across, down, half, half, half, half)
    return model_by_state(np.einsum("sl,lurd->slurd", np.eye(size), tensor), 2, observables, name)


def from_energy(
    energy: Callable[[Any, Any], float],
    states: Sequence[Any],
    beta: float,
    site_energy: Callable[[Any], float] | None = None,
    name: str = "custom",
    *,
    observables: Mapping[str, Any] | None = None,
) -> Model:
    """A model with ``H = Σ_bonds energy(s, t) + Σ_sites site_energy(s)``; an infinite energy forbids.

    Parameters
    ----------
    energy, site_energy
        Functions of two neighbouring spins, and of one.
    states
        The values of a spin.
    beta
        The inverse temperature.
    name
        For tables and figures.
    observables
        By name, a function of one spin, or a value for each state.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.from_energy(lambda s, t: -s * t, [1, 0, -1], beta=0.5).tensor.shape
    (3, 3, 3, 3)
    """
    beta = require_real("beta", beta)

    def weights(energies: Any) -> Array:
        energies = np.array(energies, float)
        if np.isnan(energies).any() or np.isneginf(energies).any():
            raise ValueError("an energy is NaN or minus infinity")
        allowed = np.isfinite(energies)
        return boltzmann(-beta * np.where(allowed, energies, 0.0)) * allowed

    bond = weights([[energy(s, t) for t in states] for s in states])
    site = weights([site_energy(s) if site_energy else 0.0 for s in states])
    values = {key: list(map(x, states)) if callable(x) else x for key, x in named(observables).items()}
    return from_bond_weights(bond, site=site, observables=values, name=name)


def from_vertex_weights(
    weights: Mapping[tuple[int, int, int, int], float],
    name: str = "custom",
    *,
    observables: Mapping[str, Any] | None = None,
) -> Model:
    """A vertex model from ``{(left, up, right, down): weight}``; states count from 0, and the rest is zero.

    Parameters
    ----------
    weights
        The weight of each allowed vertex.
    name
        For tables and figures.
    observables
        By name, a function of the four states, or a value for each vertex as in `weights`; the rest is zero.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.from_vertex_weights({(0, 0, 0, 0): 1, (1, 0, 1, 0): 0.5}).tensor.shape
    (2, 1, 2, 1)
    """
    keys = list(weights) if isinstance(weights, Mapping) else []
    if not keys or any(np.shape(key) != (4,) or np.asarray(key).dtype.kind not in "iu" or min(key) < 0 for key in keys):
        raise ValueError("vertex weights must map (left, up, right, down), four integers from 0, to a weight")
    indices = np.array(keys).T
    values = numeric_array("the vertex weights", list(weights.values()), 1)
    tensor = np.zeros((indices[::2].max() + 1, indices[1::2].max() + 1) * 2, values.dtype)
    tensor[tuple(indices)] = values
    by_entry = {}
    for key, observable in named(observables).items():
        if not (callable(observable) or (isinstance(observable, Mapping) and set(observable) <= set(keys))):
            raise ValueError(
                f"observable {key!r} must be a function of four states, or map vertices that have a weight"
            )
        listed = [observable(*vertex) if callable(observable) else observable.get(vertex, 0) for vertex in keys]
        own = checked_observable(key, listed, values.shape)
        by_entry[key] = np.zeros(tensor.shape, own.dtype)
        by_entry[key][tuple(indices)] = own
    return _model_by_entry(tensor, by_entry, name)


def from_plaquette_weights(
    weights: Any, name: str = "custom", *, observables: Mapping[str, Any] | None = None
) -> Model:
    """A model with ``weights[top left, top right, bottom right, bottom left]`` on every plaquette.

    A bond state is the pair of spins (s, t) on an edge, with s the upper or the left one. Pairs are ordered by s and
    then by t, and those that no plaquette allows are left out.

    Parameters
    ----------
    weights
        An array with four equal axes. Its entries may be negative or complex.
    name
        For tables and figures.
    observables
        By name, a value for each state of the top left spin, or an array like `weights` with one for each plaquette.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> import numpy as np
    >>> tm.models.from_plaquette_weights(np.ones((2, 2, 2, 2))).tensor.shape
    (4, 4, 4, 4)
    """
    face = numeric_array("the plaquette weights", weights, 4)
    if face.shape != face.shape[:1] * 4:
        raise ValueError(f"the plaquette weights must have shape {face.shape[:1] * 4}, got {face.shape}")
    tensor = _on_edges(face)
    horizontal = np.flatnonzero(tensor.any(axis=(1, 2, 3)) | tensor.any(axis=(0, 1, 3)))
    vertical = np.flatnonzero(tensor.any(axis=(0, 2, 3)) | tensor.any(axis=(0, 1, 2)))
    used, by_entry = np.ix_(horizontal, vertical, horizontal, vertical), {}
    for key, given in named(observables).items():
        values = checked_observable(key, given, face.shape[: 4 if np.ndim(np.array(given, object)) == 4 else 1])
        by_entry[key] = _on_edges(np.broadcast_to(values.T, face.shape).T)[used]
    return _model_by_entry(tensor[used], by_entry, name) if face.any() else Model(tensor)


def _on_edges(face: Array) -> Array:
    same = np.eye(len(face))
    return np.asarray(np.einsum("abcd,ae,bf,cg,dh->adebfchg", face, *[same] * 4).reshape((len(face) ** 2,) * 4))


def from_checkerboard(
    black: Any, white: Any, name: str = "custom", *, observables: Mapping[str, Any] | None = None
) -> Model:
    """A model of two alternating tensors ``[left, up, right, down]``; log Z is per single tensor.

    The result holds a 2×2 cell, so its rows run the same way as theirs.

    Parameters
    ----------
    black, white
        The two tensors. Each leg of one meets the opposite leg of the other.
    name
        For tables and figures.
    observables
        By name, an impurity tensor that stands in place of `black`.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tensor = tm.models.ising().tensor
    >>> tm.models.from_checkerboard(tensor, tensor).tensor.shape
    (4, 4, 4, 4)
    """
    a, b = numeric_array("the black tensor", black, 4), numeric_array("the white tensor", white, 4)
    if b.shape != a.shape[2:] + a.shape[:2]:
        raise ValueError(
            f"mismatched legs: beside a black tensor of shape {a.shape}, the white one must have shape "
            f"{a.shape[2:] + a.shape[:2]}, got {b.shape}"
        )

    def cell(first: Array) -> Array:
        whole = np.einsum("luxy,xvrz,mywd,wzse->lmuvrsde", first, b, b, a, optimize=True)
        return np.asarray(whole.reshape((a.shape[0] * b.shape[0], a.shape[1] * b.shape[1]) * 2))

    impurities = {key: cell(checked_observable(key, x, a.shape)) for key, x in named(observables).items()}
    return Model(cell(a), name, {}, 4, impurities)
