"""The norm of a PEPS as a lattice model. Here a PEPS tensor is ``a[physical, left, up, right, down]``."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from ..core import Array, TooLargeError, brief, memory_limit, numeric_array, on_leg
from ._model import LEG_ORDER, Model, initials_of, named

PEPS_ORDERS = "peps-torch puldr, PEPSKit purdl, YASTN uldrp, TeNeS lurdp, quimb urdlp, variPEPS ldpru"
_ROUNDING = 1e-14
_WORK_COPIES = 4


def from_peps(
    tensor: Any, legs: str | None = None, observables: Mapping[str, Any] | None = None, name: str = "PEPS"
) -> Model:
    """The norm ⟨ψ|ψ⟩ of an infinite PEPS of spins or bosons. Its log Z is per site.

    The model's weights are real, and bond states that neither the norm nor an observable uses are dropped. One tensor
    of the model holds two sites of a honeycomb, and 2×2 sites of a checkerboard, whose bonds so have D⁴ states.

    Parameters
    ----------
    tensor
        One array, or a list of two for the two sublattices. An array has five legs on the square lattice, and four on
        the honeycomb.
    legs
        Their initials in the order of the axes: p for the physical one, and l, u, r, d. The default is ``"plurd"``.
        On the honeycomb it is ``"pxyz"``, and the legs of one name are joined. Other programs have these orders:
        peps-torch puldr, PEPSKit purdl, YASTN uldrp, TeNeS lurdp, quimb urdlp, variPEPS ldpru.
    observables
        By name, a matrix ``[bra, ket]`` on one site. With two sublattices that is the first's, and a matrix on the
        product of both acts on a pair of neighbours.
    name
        For tables and figures.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> import numpy as np
    >>> tensor = np.random.default_rng(0).random((2, 2, 2, 2, 2))
    >>> tm.models.from_peps(tensor, "plurd", {"Z": np.diag([1, -1])}).tensor.shape
    (4, 4, 4, 4)
    """
    is_pair = isinstance(tensor, list | tuple) and len(tensor) == 2 and all(hasattr(x, "shape") for x in tensor)
    if not isinstance(legs, str | None):
        raise ValueError(f"legs must be text such as 'plurd', got {brief(legs)}; give two tensors as one list")
    # The slices of one square tensor along its first axis would pass for the two tensors of a honeycomb.
    parts = tensor if is_pair and (legs is None or len(initials_of(legs)) == len(tensor[0].shape)) else [tensor]
    sites = [_in_order(part, legs) for part in parts]
    if len({site.ndim for site in sites}) > 1:
        raise ValueError("the two tensors of a PEPS must have as many legs as each other")
    if sites[0].ndim == 4:
        return norm_of(_honeycomb_cell(sites[0], sites[-1]), [len(sites[0]), len(sites[-1])], observables, name)
    if len(sites) == 2:
        return norm_of(_checkerboard_cell(*sites), [len(sites[n]) for n in (0, 1, 1, 0)], observables, name)
    return norm_of(sites[0], [len(sites[0])], observables, name)


def _in_order(tensor: Any, legs: str | None) -> Array:
    count = len(tensor.shape if hasattr(tensor, "shape") else np.shape(np.array(tensor, object)))
    if count not in (4, 5):
        raise ValueError(f"a PEPS tensor has five legs, or four on the honeycomb, but this has {count}")
    wanted = "p" + LEG_ORDER if count == 5 else "pxyz"
    if sorted(order := initials_of(wanted if legs is None else legs)) != sorted(wanted):
        raise ValueError(f"the legs of this PEPS tensor must name each of {', '.join(wanted)} once, got {legs!r}")
    return numeric_array("the PEPS tensor", tensor, count).transpose([order.index(leg) for leg in wanted])


def _require_fit(first: Array, second: Array, bonds: tuple[int, ...]) -> None:
    if second.shape[1:] != bonds:
        raise ValueError(
            f"mismatched legs: beside a PEPS tensor with bonds of {first.shape[1:]} states, its neighbour's must have "
            f"{bonds}, got {second.shape[1:]}"
        )


def _require_room(bonds: Sequence[int], tensors: int = 1) -> None:
    if (needed := 16.0 * (_WORK_COPIES + tensors) * prod(bonds) ** 2) > memory_limit():
        raise TooLargeError(
            f"the norm of this PEPS has bonds of {max(bonds) ** 2} states and needs about {needed / 1e9:.3g} GB of "
            f"memory, but the limit is {memory_limit() / 1e9:.3g} GB"
        )


def _honeycomb_cell(first: Array, second: Array) -> Array:
    _require_fit(first, second, first.shape[1:])
    _require_room(first.shape[1:3] * 2)
    return np.asarray(np.einsum("pluz,qrdz->pqlurd", first, second).reshape(-1, *first.shape[1:3] * 2))


def _checkerboard_cell(first: Array, second: Array) -> Array:
    """Its sites are listed row by row."""
    _require_fit(first, second, first.shape[3:] + first.shape[1:3])
    _require_room(bonds := (first.shape[1] * second.shape[1], first.shape[2] * second.shape[2]) * 2)
    whole = np.einsum("aluxy,bxvrz,cmywd,ewzsf->abcelmuvrsdf", first, second, second, first, optimize=True)
    return np.asarray(whole.reshape(-1, *bonds))


def striped_cell(first: Array, second: Array) -> Array:
    """Of two tensors that alternate along each row, and repeat along each column."""
    _require_fit(first, second, (first.shape[3], second.shape[2], first.shape[1], second.shape[2]))
    _require_room(bonds := (first.shape[1], first.shape[2] * second.shape[2]) * 2)
    return np.asarray(np.einsum("pluxd,qxvre->pqluvrde", first, second).reshape(-1, *bonds))


def norm_of(cell: Array, sites: Sequence[int], observables: Mapping[str, Any] | None, name: str) -> Model:
    """For a PEPS tensor that holds `sites` with so many states."""
    _require_fit(cell, cell, cell.shape[3:] + cell.shape[1:3])
    operators = {key: _on_cell(key, matrix, sites) for key, matrix in named(observables).items()}
    _require_room(cell.shape[1:], 1 + 2 * len(operators))
    matrices = [np.eye(len(cell)), *operators.values(), *(x @ x for x in operators.values())]
    tensors = [_double_layer(cell, matrix) for matrix in matrices]
    if not tensors[0].any():
        raise ValueError("the PEPS tensor has only zeros")
    # A real PEPS keeps its basis, in which its weights may be nonnegative and its conservation laws show.
    if np.iscomplexobj(cell):
        for axis in (0, 1):
            tensors = _on_bond(tensors, _hermitian_basis(cell.shape[1 + axis]), axis)
    norm, *others = _without_unused_states(list(map(_without_rounding, tensors)))
    impurities, squares = (dict(zip(operators, others[n:], strict=False)) for n in (0, len(operators)))
    return Model(norm.real, name, {}, len(sites), impurities, squares=squares)


def _on_cell(name: str, values: Any, sites: Sequence[int]) -> Array:
    matrix, sizes = numeric_array(f"observable {name!r}", values, 2), sorted({sites[0], prod(sites[:2])})
    if matrix.shape not in [(size, size) for size in sizes]:
        shapes = " or ".join(f"{size}x{size}" for size in sizes)
        raise ValueError(f"observable {name!r} must be a {shapes} matrix, got shape {matrix.shape}")
    return np.kron(matrix, np.eye(prod(sites) // len(matrix)))


def _double_layer(cell: Array, operator: Array) -> Array:
    """A bond's state is that of the ket, and then that of the bra."""
    both = np.tensordot(np.tensordot(operator, cell, 1), cell.conj(), (0, 0))
    return both.transpose(0, 4, 1, 5, 2, 6, 3, 7).reshape([size**2 for size in cell.shape[1:]])


def _hermitian_basis(size: int) -> Array:
    """Orthonormal rows, each a Hermitian matrix."""
    rows = np.zeros((size, size, size, size), complex)
    for j, k in np.ndindex(size, size):
        entry = 1 if j == k else (1 if j < k else 1j) / np.sqrt(2)
        rows[j, k, j, k], rows[j, k, k, j] = entry, np.conj(entry)
    return rows.reshape(size**2, -1)


def _on_bond(tensors: Sequence[Array], rows: Array, axis: int) -> list[Array]:
    """In the basis of these orthonormal rows."""
    return [on_leg(rows.conj(), on_leg(rows, tensor, axis), axis + 2) for tensor in tensors]


def _without_rounding(tensor: Array) -> Array:
    """Zeros show the symmetries."""
    floor = _ROUNDING / 10 * np.abs(tensor).max()
    real, imaginary = (np.where(np.abs(part) > floor, part, 0) for part in (tensor.real, tensor.imag))
    return real + 1j * imaginary if imaginary.any() else real


def _used_states(tensors: Sequence[Array], axis: int) -> Array:
    """Real orthonormal rows that span what these tensors have on one leg, and that mix as few states as they can."""
    size = tensors[0].shape[axis]
    parts = [part for x in tensors for part in (x.real, x.imag) if part.any()]
    matrix = np.hstack([np.moveaxis(x / np.abs(x).max(), axis, 0).reshape(size, -1) for x in parts])
    # A state may be faint on this leg and strong on the one that it meets.
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(matrix / np.where(norms, norms, 1), full_matrices=False)
    span = np.linalg.qr(norms * vectors[:, values > 10 * _ROUNDING * values[0]])[0]
    rest, rows = span @ span.T, []
    for _ in span.T:
        state = int(np.argmax(rest.diagonal() > rest.diagonal().max() / 3))
        rows.append(rest[state] / np.sqrt(rest[state, state]))
        rest = rest - np.outer(rows[-1], rows[-1])
    return _without_rounding(np.array(rows))


def _without_unused_states(tensors: list[Array]) -> list[Array]:
    for axis in range(4):
        if len(rows := _used_states(tensors, axis)) < tensors[0].shape[axis]:
            tensors = list(map(_without_rounding, _on_bond(tensors, rows, axis % 2)))
            if not tensors[0].any():
                raise ValueError("this PEPS has no norm, since its tensors fit together in no way")
            return _without_unused_states(tensors)
    return tensors
