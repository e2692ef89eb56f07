"""Which observable is a family's order parameter, and the pattern in which it orders."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core import Array, ConvergenceError, require_choice
from ...models import Model
from ...rings.exact import spin_form
from ._phases import ALIKE, PurePhase, first_phases, fits_its_cell, ordered_states, phases_in_cell

_COLDER = (1.0, 1.5, 3.0)
"""Order is sought at these multiples of the largest β, in turn."""
_ORDERED = 100 * ALIKE


class OrderParameter(NamedTuple):
    """The model's observable of this `name`, or else one with these `values` on the `states`, or neither.

    `pattern` has the sign and size of its order on each tensor of the cell.
    """

    pattern: Array
    states: Array
    name: str | None = None
    values: Array | None = None


def _spin_states(model: Model) -> Array | None:
    if model.by_state is not None:
        return model.by_state
    form = spin_form(model.tensor)
    return None if form is None else np.asarray(np.einsum("us,slr,sd->slurd", *form))


def states_of(model: Model, like: Array | None = None) -> Array:
    """Tensors that add up to the model's: one for each state of its spin, if it has one, or else of its upper bond.

    A spin that was found in the tensor has its states in no fixed order, so they are put in that of `like`.
    """
    if (states := _spin_states(model)) is None:
        states = np.einsum("su,lurd->slurd", np.eye(model.tensor.shape[1]), model.tensor)
        return np.asarray(states[states.any(axis=(1, 2, 3, 4))])
    if model.by_state is not None or like is None or like.shape != states.shape:
        return states
    first, second = (x.reshape(len(x), -1) / np.sqrt(np.sum(x**2, axis=(1, 2, 3, 4)))[:, None] for x in (like, states))
    # The signs of a basis may differ from one temperature to the next, so they only break ties.
    likeness = np.abs(first) @ np.abs(second).T + 1e-6 * first @ second.T
    return np.asarray(states[linear_sum_assignment(likeness, maximize=True)[1]])


def pattern_of(expectations: Array) -> Array | None:
    """Of an observable over the cell, unless it is uniform."""
    wave = expectations - expectations.mean()
    return wave / np.abs(wave).max() if np.abs(wave).max() > _ORDERED * np.abs(expectations).max() + ALIKE else None


def spontaneous(expectations: Sequence[Array]) -> float:
    """By how much an observable, where it is largest, exceeds its mean over the cell and over the ordered states."""
    return float(np.max(expectations) - np.mean(expectations))


def _cold_states(model: Model, states: Array) -> list[PurePhase]:
    """A uniform phase can be metastable beside one of period two, so both cells are always tried."""
    found = first_phases(model.tensor, states, 1)
    if len(found[0].plane.frame.row) == 1 and fits_its_cell(doubled := phases_in_cell(model.tensor, states, 2)):
        margin = doubled[0].gain + found[0].gain + ALIKE**2
        found = doubled if doubled[0].plane.log_z > found[0].plane.log_z + margin else found
    return ordered_states(found)


def _order_in(model: Model, names: Sequence[str], may_choose: bool) -> OrderParameter | None:
    phases = _cold_states(model, states := states_of(model))
    cell = phases[0].probabilities.shape[:2]
    for name in names:
        values = [phase.plane.expectations(model.observables[name]) for phase in phases]
        if spontaneous(values) > _ORDERED * np.abs(values).max() + ALIKE:
            pattern = pattern_of(max(values, key=np.max))
            return OrderParameter(np.ones(cell) if pattern is None else pattern, states, name)
    # Stripes of both directions may be among the phases, so a wave is measured against its own phase's mean.
    own, mean = phases[0].probabilities, np.mean([phase.probabilities for phase in phases], axis=(0, 1, 2))
    for excess in (own - own.mean(axis=(0, 1)), own - mean) if may_choose else ():
        if np.abs(excess).max() > _ORDERED:
            strongest = excess[np.unravel_index(np.linalg.norm(excess, axis=2).round(6).argmax(), cell)]
            chosen = strongest / np.abs(strongest).max()
            pattern = pattern_of(own @ chosen)
            return OrderParameter(np.ones(cell) if pattern is None else pattern, states, values=chosen.round(5) + 0.0)
    return None


def find_order(family: Callable[[float], Model], coldest: float, observable: str | None) -> OrderParameter:
    """That `observable`, or the first of the model's own that shows order, or else the function of the states that
    shows most. Where nothing orders, it is the model's first."""
    model = family(coldest)
    names = list(model.observables)
    names = names if observable is None else [require_choice("observable", observable, names)]
    for factor in _COLDER:
        # A family need not be defined beyond the temperatures that were asked for.
        with suppress(ValueError, ArithmeticError, ConvergenceError):
            if order := _order_in(family(factor * coldest), names, observable is None):
                return order
    return OrderParameter(np.ones((1, 1)), states_of(model), next(iter(names), None))


def impurities_of(model: Model, states: Array, order: OrderParameter) -> tuple[Array | None, Array | None]:
    """Of the order parameter and of its square, as far as they are known."""
    if order.name is None:
        if order.values is None or len(order.values) != len(states):
            return None, None
        return np.tensordot(order.values, states, 1), np.tensordot(order.values**2, states, 1)
    if (impurity := model.observables.get(order.name)) is None or order.name in model.squares:
        return impurity, model.squares.get(order.name)
    values = np.linalg.lstsq(states.reshape(len(states), -1).T, impurity.ravel(), rcond=None)[0]
    is_function = np.allclose(np.tensordot(values, states, 1), impurity, rtol=0, atol=1e-9 * np.abs(impurity).max())
    return impurity, np.tensordot(values**2, states, 1) if is_function else None
