"""A lattice model, and the checks that every tensor passes on its way in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar, cast

import numpy as np

from ..core import (
    Array,
    Sealed,
    UnsuitableError,
    brief,
    is_harmless,
    numeric_array,
    printable,
    require_integer,
    without_noise,
)

LEG_ORDER = "lurd"


@dataclass(frozen=True, eq=False, repr=False)
class Model(Sealed):
    """A square lattice of one tensor ``A[left, up, right, down]``, which contracts to the partition function.

    Attributes
    ----------
    tensor
        The Boltzmann weights.
    name, parameters
        For tables and figures.
    sites_per_tensor
        How many of the model's spins or vertices one tensor holds. Every log Z is given per such site.
    observables
        Impurity tensors by name. One of them in place of a tensor weights Z by that observable.
    truncation_error
        If the tensor only approximates the model, an estimate of what that does to log Z per site.
    by_state
        If a builder knows it, the tensor for each state of its first spin. These add up to the tensor.
    original
        The user's model, if a run has prepared this one from it.
    squares
        If a builder knows it, the impurity tensor of each observable's square. A susceptibility needs that.
    """

    tensor: Array
    name: str = "custom"
    parameters: Mapping[str, float] = field(default_factory=dict)
    sites_per_tensor: int = 1
    observables: Mapping[str, Array] = field(default_factory=dict)
    truncation_error: float = 0.0
    by_state: Array | None = None
    original: "Model | None" = None
    squares: Mapping[str, Array] = field(default_factory=dict, kw_only=True)

    # What a chain measures in its Hamiltonian's units, a lattice model measures in rows and tensors.
    time_step, offset, length = 1.0, 0.0, 1.0
    notes = cast(tuple[str, ...], ())
    obstacle = ""
    precision: ClassVar[float | None] = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "tensor", checked_tensor(self.tensor))
        # A file's name may hold bytes that are no UTF-8, and so could not be saved.
        object.__setattr__(self, "name", str(self.name).encode(errors="replace").decode())
        object.__setattr__(self, "sites_per_tensor", require_integer("sites_per_tensor", self.sites_per_tensor, 1))
        parameters = {str(key): x.item() if isinstance(x, np.generic) else x for key, x in self.parameters.items()}
        object.__setattr__(self, "parameters", parameters)
        object.__setattr__(self, "observables", {name: np.array(value) for name, value in self.observables.items()})
        squares = {name: np.array(value) for name, value in self.squares.items() if name in self.observables}
        object.__setattr__(self, "squares", squares)
        super().__post_init__()

    def energy(self, log_z_per_site: float) -> float:
        """Per site of a chain. For a lattice model it is β times the free energy.

        Parameters
        ----------
        log_z_per_site
            Per row, for a chain.

        Returns
        -------
        float
        """
        return self.offset - log_z_per_site / self.time_step

    def log_z(self, energy_per_site: float) -> float:
        """The inverse of `energy`.

        Parameters
        ----------
        energy_per_site
            In the Hamiltonian's units.

        Returns
        -------
        float
        """
        return (self.offset - energy_per_site) * self.time_step

    def require_row(self) -> None:
        """Raise a `ValueError` if the model has no row of tensors, as some chains have not."""
        if self.obstacle:
            raise UnsuitableError(f"this needs a row of tensors, but {self.obstacle}; `run` has other methods")

    def _definition(self) -> tuple[Any, ...]:
        return self.tensor, self.sites_per_tensor

    def is_same(self, other: "Model") -> bool:
        """Whether two models have the same weights, whatever their names and observables.

        Parameters
        ----------
        other
            Another model.

        Returns
        -------
        bool
        """
        return type(self) is type(other) and all(map(np.array_equal, self._definition(), other._definition()))

    def __str__(self) -> str:
        values = ", ".join(
            f"{key}={x:.10g}" if isinstance(x, Real) else f"{key}={x}" for key, x in self.parameters.items()
        )
        return printable(f"{self.name}({values})" if values else self.name)

    def __repr__(self) -> str:
        cut = f", log Z per site truncated to {self.truncation_error:.0e}" if self.truncation_error else ""
        return f"{type(self).__name__}({self}, tensor of shape {self.tensor.shape}{cut})"


def checked_tensor(values: Any) -> Array:
    tensor = numeric_array("the tensor A[left, up, right, down]", values, 4)
    for first, second, axis in (("left", "right", 0), ("up", "down", 1)):
        if tensor.shape[axis] != tensor.shape[axis + 2]:
            raise ValueError(
                f"mismatched legs in a tensor of shape {tensor.shape}: the {first} leg has {tensor.shape[axis]} "
                f"states and the {second} leg {tensor.shape[axis + 2]}; the order is [left, up, right, down]"
            )
    if not tensor.any():
        raise ValueError("the tensor has only zeros, so its partition function is zero")
    cleaned = without_noise(tensor)
    return cleaned if cleaned is not tensor and is_harmless(tensor, cleaned) else tensor


def _with_four_legs(tensor: Any, leg_order: str | None) -> Any:
    """A matrix is split only if its legs are given, since each usual way to group them gives another model."""
    tensor = tensor.to_ndarray() if hasattr(tensor, "to_ndarray") else tensor
    if len(shape := np.shape(tensor if isinstance(tensor, np.ndarray) else np.array(tensor, object))) != 2:
        return tensor
    size = math.isqrt(shape[0])
    if leg_order is not None and shape == (size**2, size**2):
        return np.reshape(tensor, (size,) * 4)
    raise ValueError(
        f"the tensor must have 4 legs, got a matrix of shape {shape}. For a d^2 x d^2 matrix, give leg_order "
        "(--leg-order): 'lurd' says that row d*left + up and column d*right + down hold A[left, up, right, down]. "
        "Reshape any other matrix to four legs; weights of bonds go to models.from_bond_weights"
    )


def initials_of(leg_order: Any) -> str:
    """From such as ``"lurd"`` or ``"Left, Up, Right, Down"``."""
    words = str(leg_order).lower().replace(",", " ").split()
    return "".join(word[0] for word in words) if len(words) > 1 else "".join(words)


def named(observables: Any) -> Mapping[str, Any]:
    if observables is not None and not (
        isinstance(observables, Mapping) and all(isinstance(x, str) for x in observables)
    ):
        raise ValueError(f"observables must be a mapping from names, got {brief(observables)}")
    return observables or {}


def checked_observable(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    if (array := numeric_array(f"observable {name!r}", values, len(shape))).shape != shape:
        raise ValueError(f"observable {name!r} must have shape {shape}, got {array.shape}")
    return array


def from_array(
    tensor: Any,
    leg_order: str | None = None,
    sites_per_tensor: int = 1,
    name: str = "custom",
    *,
    observables: Mapping[str, Any] | None = None,
) -> Model:
    """A model from a NumPy or TeNPy array.

    `leg_order` lists the array's legs by their initials, such as ``"lrud"``. The default is ``"lurd"``, but
    a TeNPy array with the labels of an MPO tensor (wL, p, wR, p*) is read by those labels. A d²×d² matrix needs
    `leg_order`: its rows are the first two legs and its columns the others, with the first of each changing slowest.

    Parameters
    ----------
    tensor
        The weights.
    leg_order
        The initials of the legs in the order of the axes, such as ``"lrud"``; by default ``"lurd"``.
    sites_per_tensor
        How many spins one tensor holds. log Z is given per such site.
    name
        For tables and figures.
    observables
        By name, an impurity tensor with its legs as in `tensor`.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> import numpy as np
    >>> tm.models.from_array(np.ones((2, 2, 3, 3)), "lrud").tensor.shape
    (2, 3, 2, 3)
    """
    if hasattr(tensor, "get_leg_labels") and leg_order is None:
        initials = {
            "wL": "l",
            "p": "u",
            "wR": "r",
            "p*": "d",
            "left": "l",
            "up": "u",
            "right": "r",
            "down": "d",
        }
        labels = "".join(initials.get(label, label or "?") for label in tensor.get_leg_labels())
        if sorted(labels) == sorted(LEG_ORDER):
            leg_order = labels
        elif any(tensor.get_leg_labels()):
            raise ValueError(f"cannot tell directions from the labels {tensor.get_leg_labels()}; give leg_order")
    order = initials_of(LEG_ORDER if leg_order is None else leg_order)
    if sorted(order) != sorted(LEG_ORDER):
        raise ValueError(f"leg_order must name each of l, u, r, d once, such as 'lrud', got {leg_order!r}")
    array = numeric_array("the tensor A[left, up, right, down]", _with_four_legs(tensor, leg_order), 4)
    axes = [order.index(leg) for leg in LEG_ORDER]
    impurities = {
        key: checked_observable(key, _with_four_legs(values, leg_order), array.shape).transpose(axes)
        for key, values in named(observables).items()
    }
    return Model(array.transpose(axes), name, {}, sites_per_tensor, impurities)


def is_tenpy_hamiltonian(source: Any) -> bool:
    return any(hasattr(source, name) for name in ("H_MPO", "H_bond", "IdL"))


def model_from(source: Any) -> Model:
    """From a model or an array."""
    return source if isinstance(source, Model) else from_array(source)
