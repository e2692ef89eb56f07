"""A lattice model's edge: from a name or weights, through all that a run has done to the model."""

from typing import Any

import numpy as np

from ...core import Array, UnsuitableError, brief, numeric_array, require_choice
from ...models import Model
from ...models.internal import built_in_name
from ...prepare import Ends, new_basis, prepare
from ...tnr.flow import opening_of
from ._bulk import Bulk
from ._edge import ROUNDING, Edge, real_weights
from ._state import Sides

_ALIASES = {
    "ising": {"+": "fixed:0", "-": "fixed:1"},
    "blume_capel": {"+": "fixed:0", "vacant": "fixed:1", "-": "fixed:2"},
    "potts": {"mixed": "fixed:0,1"},
}


def _spin_states(model: Model) -> Array:
    """``[spin, state]``: the weights that fix the spin behind a leg. If the tensor has none, those of its states."""
    size = len(model.tensor)
    if model.by_state is None or len(model.by_state) > size:
        return np.eye(size)
    legs, weights, _ = np.linalg.svd(model.by_state.reshape(len(model.by_state), size, -1), full_matrices=False)
    bond = np.abs(legs[:, :, 0])
    is_own = weights[:, 1:].max(initial=0) < ROUNDING * weights.max() and np.linalg.matrix_rank(bond) == len(bond)
    return np.asarray(np.linalg.pinv(bond).T) if is_own else np.eye(size)


def _named_weights(model: Model, name: str) -> Array:
    states, built_in = _spin_states(model), built_in_name(model)
    aliases = _ALIASES.get(built_in or "", {})
    if built_in == "xy":
        # Its bonds carry currents, and none leaves through a free edge.
        aliases = {"free": f"fixed:{len(states) // 2}", "fixed": "free"}
    kind, _, listed = aliases.get(name, name).partition(":")
    require_choice("edge", kind, dict.fromkeys(["free", "fixed", *aliases]))
    if kind == "free" and not listed:
        return np.asarray(states.sum(axis=0))
    numbers = [part.strip() for part in (listed or "0").split(",")]
    if kind != "fixed" or not all(x.isdecimal() and int(x) < len(states) for x in numbers):
        raise ValueError(f"an edge such as 'fixed:0,1' lists states from 0 to {len(states) - 1}, got {brief(name)}")
    return np.asarray(states[sorted(set(map(int, numbers)))].sum(axis=0))


def weights_of(model: Model, edge: Any) -> Array:
    if isinstance(edge, str):
        return _named_weights(model, edge.strip().lower())
    weights, size = numeric_array("the edge", edge, 1), len(model.tensor)
    if len(weights) != size:
        raise ValueError(f"an edge needs {size} weights, one for each horizontal state, got {len(weights)}")
    if not weights.any():
        raise ValueError("this edge has no weight, since all its entries are zero")
    return weights


def lattice_edge(bulk: Bulk, edge: Any) -> Edge:
    weights, opening = weights_of(bulk.model, edge), opening_of(bulk.flow)
    changes = bulk.preparation.changes if bulk.preparation else ()
    if bulk.preparation and not changes:
        again = prepare(bulk.model)
        tensor, kept = again.model.tensor, bulk.flow.model.tensor
        if tensor.shape != kept.shape or np.abs(tensor - kept).max() > ROUNDING**0.5 * np.abs(kept).max():
            raise UnsuitableError("this saved run prepared its model in a way that cannot be retraced; run it again")
        changes = again.changes
    left, right = Ends(np.array([[weights] * 2] * 2)).after((*changes, new_basis(opening.form.horizontal))).weights

    def on(kind: int, row: Array) -> Array:
        return real_weights(row @ opening.states[kind])[None, :, None]

    sides = Sides((on(1, left[1]), on(3, left[0])), (on(3, right[0]), on(1, right[1])))
    is_uniform = opening.copies == 1 and np.allclose(right[0], right[1], rtol=0, atol=ROUNDING)
    label = edge if isinstance(edge, str) else ",".join(f"{x:.6g}" for x in weights)
    return Edge(label, sides, (on(1, right[0]), on(3, right[1])) if is_uniform else None)
