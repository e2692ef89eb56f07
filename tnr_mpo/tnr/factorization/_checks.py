"""Input checks for the public factorisations."""

from typing import Any

from ...core import Array, nonnegative_array


def nonzero_array(what: str, values: Any, legs: int) -> Array:
    array = nonnegative_array(what, values, legs)
    if not array.any():
        raise ValueError(f"{what} has only zeros")
    return array


def nonnegative_ring(ring: Any) -> list[Array]:
    tensors = [nonzero_array(f"tensor {n} of the loop", tensor, 4) for n, tensor in enumerate(ring)]
    if len(tensors) != 4 or any(tensors[n - 1].shape[3] != len(tensors[n]) for n in range(4)):
        shapes = [tensor.shape for tensor in tensors]
        raise ValueError(f"a loop is four tensors [α, i, j, β] whose neighbouring bonds match, got shapes {shapes}")
    return tensors
