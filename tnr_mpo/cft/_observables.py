"""A user's observable as something that acts on the states of an exact ring."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Array, LinearMap, numeric_array, require_choice, row_matrix
from ..models import Chain, Model

Inserted = Callable[[int], LinearMap]
"""For a width, the row with the observable in it, or for a chain the observable itself."""


def _array(observable: Any) -> Array:
    array = observable.to_ndarray() if hasattr(observable, "to_ndarray") else observable
    return numeric_array("the observable", array, max(np.ndim(np.array(array, object)), 1))


def _is_pair(observable: Any) -> bool:
    return (
        isinstance(observable, tuple)
        and len(observable) == 2
        and not any(np.isscalar(x) and not isinstance(x, str) for x in observable)
    )


def _operator(chain: Chain, observable: Any) -> Array:
    """A matrix on one tensor's sites, or on two tensors'."""
    if isinstance(observable, str):
        return chain.operators[require_choice("operator", observable, chain.operators)]
    if _is_pair(observable):
        return np.kron(*(_operator(chain, each) for each in observable))
    if hasattr(observable, "get_leg_labels") and observable.rank == 4:
        observable = observable.transpose(["p0", "p1", "p0*", "p1*"])
    array, size = _array(observable), chain.tensor.shape[1]
    if array.shape not in ((size, size), (size**2, size**2), (size,) * 4):
        raise ValueError(
            f"an operator of this chain must have shape {(size, size)} or {(size**2,) * 2}, got {array.shape}"
        )
    basis = np.eye(size) if chain.basis is None else chain.basis
    basis = basis if array.size == size**2 else np.kron(basis, basis)
    return np.asarray(basis.conj().T @ array.reshape(basis.shape) @ basis)


def _impurities(model: Model, observable: Any) -> list[Array]:
    """The tensors that take the place of one, or of two neighbours in a row."""
    if isinstance(observable, str):
        return [model.observables[require_choice("observable", observable, model.observables)]]
    if _is_pair(observable):
        return [tensor for each in observable for tensor in _impurities(model, each)]
    array, tensor, by_state = _array(observable), model.tensor, model.by_state
    if array.shape == tensor.shape:
        return [array]
    if by_state is None and array.shape == (len(tensor),) * 2:
        return [np.einsum("lurd,rx->luxd", tensor, array), tensor]
    if by_state is not None and array.shape == by_state.shape[:1]:
        return [np.tensordot(array, by_state, 1)]
    if by_state is not None and array.shape == by_state.shape[:1] * 2 and model.sites_per_tensor == 1:
        # The first spin's state goes along the bond.
        first, second = by_state.transpose(1, 2, 0, 3, 4), np.tensordot(array, by_state, 1)
        return [first.reshape(*tensor.shape[:2], -1, tensor.shape[3]), second.reshape(-1, *tensor.shape[1:])]
    if by_state is None:
        forms = f"a matrix of shape {(len(tensor),) * 2} to put on a horizontal bond"
    else:
        forms = f"a value for each of the {len(by_state)} states"
        if model.sites_per_tensor == 1:
            forms += ", or each pair on a bond"
    raise ValueError(f"the observable must be a tensor of shape {tensor.shape}, or {forms}; got shape {array.shape}")


def inserted(model: Model, observable: Any) -> tuple[Inserted, Inserted]:
    """The observable, and its conjugate."""
    if isinstance(model, Chain):
        matrix = _operator(model, observable)

        def acting(matrix: Array) -> Inserted:
            return lambda width: lambda state: (matrix @ state.reshape(len(matrix), -1)).ravel()

        return acting(matrix), acting(matrix.conj().T)
    tensors, scale = _impurities(model, observable), np.abs(model.tensor).max()

    def in_row(tensors: list[Array]) -> Inserted:
        return lambda width: row_matrix([x / scale for x in tensors + [model.tensor] * (width - len(tensors))])

    return in_row(tensors), in_row([tensor.conj() for tensor in tensors])
