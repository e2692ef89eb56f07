"""Turn a model into the equivalent one that is easiest to coarse-grain, and keep a record of what was done."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ..core import Array, one_blas_thread, rounding_errors
from ..core.symmetry import RELATIVE_TOLERANCE
from ..models import Chain, Model
from ..models.internal import model_from
from ..rings.survey import survey_rings
from ..tnr.ansatz import Symmetry
from ..tnr.opening import balancing, concentrating, in_basis, open_flow, unstaggered, working_form
from ._ends import Changes, new_basis, relabelling
from ._rings import tensor_rings
from ._squeeze import is_flat, squeezed

_LARGEST_BOND = 16
"""The searches here cost its sixth power."""


@dataclass(frozen=True, eq=False)
class Preparation:
    """`model` has the same log Z per site and the same conformal data as the `original`.

    One of its tensors holds `cell` (columns, rows) of the original's. `notes` say what was done. `precision`
    is the rounding that this has left, for the flow's option of that name, or None if nothing was done.
    """

    original: Model
    model: Model
    cell: tuple[int, int] = (1, 1)
    notes: tuple[str, ...] = ()
    precision: float | None = None
    changes: Changes = ()
    """Those of the horizontal bond, which an edge must follow. Files do not keep them."""


def _symmetry(tensor: Array, noise: float) -> Symmetry:
    return open_flow(tensor, "auto", True, noise).block.symmetry


def _most_symmetric(tensor: Array, noise: float) -> tuple[Array, Changes, list[str]]:
    best, changes, symmetry, notes = tensor, cast(Changes, ()), _symmetry(tensor, noise), []

    def offer(candidate: Array, way: Changes, *done: str) -> None:
        nonlocal best, changes, symmetry, notes
        floor = noise * candidate.max()
        if candidate.min() > -floor:
            candidate = np.where(candidate > floor, candidate, 0.0)
            if (found := _symmetry(candidate, noise)).exceeds(symmetry):
                best, changes, symmetry, notes = candidate, way, found, list(done)

    def turned(start: Array, way: Changes, bases: tuple[Array, Array]) -> tuple[Array, Changes]:
        return in_basis(start, *bases), (*way, new_basis(bases[0]))

    basis = "the bonds were given another basis, which shows more of the symmetry"
    if symmetry.ansatz != "mirror":
        offer(*turned(tensor, (), balancing(tensor)), basis)
    if symmetry.internal == "none":
        balanced = turned(tensor, (), balancing(tensor))
        for bases in concentrating(balanced[0]):
            offer(*turned(*balanced, bases), basis)
    if symmetry.ansatz != "mirror" and (found := unstaggered(best, noise * best.max())):
        relabelled, way = found[0], (*changes, relabelling(found[1]))
        done = [*notes, "the states of alternate sites were relabelled by a symmetry"]
        offer(relabelled, way, *done)
        offer(*turned(relabelled, way, balancing(relabelled)), *dict.fromkeys([*done, basis]))
    return best, changes, notes


def prepare(model: Any, precision: float | None = None) -> Preparation:
    """Find the symmetries that a gauge or a shift hides, and stack rows or columns if the anisotropy is strong."""
    model = model_from(model)
    form = working_form(model.tensor, precision)
    if isinstance(model, Chain) or max(form.tensor.shape) > _LARGEST_BOND:
        return Preparation(model, model)
    noise = float(form.converted(rounding_errors(model.tensor)).max()) if precision is None else precision
    noise, cell = max(noise, RELATIVE_TOLERANCE), [1, 1]
    with one_blas_thread():
        tensor, changes, notes = (form.tensor, (), []) if form.signed else _most_symmetric(form.tensor, noise)
        survey = survey_rings(tensor_rings(form.tensor))
        log_scale, copies = form.log_scale, survey.copies
        compress = copies == 1 and (form.signed or not _symmetry(tensor, noise).bonds[0].moduli)
        # The diagonal mirror swaps rows and columns.
        for axis, legs, name in ((1, (0, 1, 2, 3), "rows"), (0, (1, 0, 3, 2), "columns")):
            if cell == [1, 1] and survey.has_shape and is_flat(tensor.transpose(legs), copies):
                stack = squeezed(tensor.transpose(legs), log_scale, copies, compress)
                tensor, log_scale, cell[axis] = stack.tensor.transpose(legs), stack.log_scale, stack.rows
                changes += stack.across if axis else stack.along
                if cell[axis] > 1:
                    notes.append(f"{cell[axis]} {name} were stacked into one, to make up for the anisotropy")
    if not notes:
        return Preparation(model, model)
    sites = model.sites_per_tensor * cell[0] * cell[1]
    prepared = replace(model, tensor=tensor * np.exp(log_scale), sites_per_tensor=sites, observables={})
    prepared = replace(prepared, by_state=None, original=model)
    return Preparation(model, prepared, (cell[0], cell[1]), tuple(notes), noise, (new_basis(form.horizontal), *changes))
