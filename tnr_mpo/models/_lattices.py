"""Spins on the triangular, honeycomb and kagome lattices, each drawn on the square lattice with a shear."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core import Array
from ._builders import checked_weights, model_by_state, nonnegative_root
from ._model import Model


def _weights(bond: Any, site: Any) -> tuple[list[Array], Array]:
    """One matrix, or one for each direction of bond."""
    several = np.ndim(np.array(bond, object)) == 3
    if several and len(bond) != 3:
        raise ValueError(f"the bond weights must be one matrix or three, got {len(bond)}")
    matrices = list(bond) if several else [bond] * 3
    size = len(checked_weights("the bond weights", matrices[0], 2))
    on_site = np.ones(size) if site is None else checked_weights("the site weights", site, 1, size)
    return [checked_weights("the bond weights", matrix, 2, size) for matrix in matrices], on_site


def from_triangular(
    bond: Any, site: Any = None, observables: Mapping[str, Any] | None = None, name: str = "custom"
) -> Model:
    """Spins with six neighbours. `bond` is a matrix of weights, or three for the sides ab, ac and bc of a triangle.

    A tensor holds one spin a, and the triangle that it makes with its neighbours b to the right and c below.

    Parameters
    ----------
    bond
        One square matrix of weights, or a list of three.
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
    >>> tm.models.from_triangular([[2, 1], [1, 2]]).sites_per_tensor
    1
    """
    (ab, ac, bc), on_site = _weights(bond, site)
    same = np.eye(len(ab))
    return model_by_state(np.einsum("s,sl,su,sr,sd,rd->slurd", on_site, same, same, ab, ac, bc), 1, observables, name)


def from_honeycomb(
    bond: Any, site: Any = None, observables: Mapping[str, Any] | None = None, name: str = "custom"
) -> Model:
    """Spins with three neighbours. `bond` is a matrix of weights, or one for each direction.

    A tensor holds two spins, one of each sublattice, and the first index of a matrix belongs to the first.

    Parameters
    ----------
    bond
        One square matrix of weights, or a list of three.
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
    >>> tm.models.from_honeycomb([[2, 1], [1, 2]]).sites_per_tensor
    2
    """
    (inner, *outer), on_site = _weights(bond, site)
    roots = [nonnegative_root(matrix) for matrix in outer]
    (left, right), (up, down) = (
        (matrix, np.eye(len(matrix))) if root is None else (root, root)
        for matrix, root in zip(outer, roots, strict=True)
    )
    tensor = np.einsum("s,sl,su,st,t,tr,td->slurd", on_site, left, up, inner, on_site, right, down, optimize=True)
    return model_by_state(tensor, 2, observables, name)


def from_kagome(
    bond: Any, site: Any = None, observables: Mapping[str, Any] | None = None, name: str = "custom"
) -> Model:
    """Spins on triangles that share corners. `bond` is a matrix of weights, or three for the sides ab, ac and bc.

    A tensor holds three spins: a joins its two triangles, and b and c are its horizontal and vertical bonds.

    Parameters
    ----------
    bond
        One square matrix of weights, or a list of three.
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
    >>> tm.models.from_kagome([[2, 1], [1, 2]]).sites_per_tensor
    3
    """
    (ab, ac, bc), on_site = _weights(bond, site)
    triangle = np.einsum("ab,ac,bc,a,b,c->abc", ab, ac, bc, *[np.sqrt(on_site)] * 3)
    return model_by_state(np.einsum("slu,srd->slurd", triangle, triangle), 3, observables, name)
