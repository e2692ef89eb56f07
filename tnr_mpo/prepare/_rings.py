"""The exact rings of a model."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..core import DOUBLE_NOISE, Array, turned
from ..core.evidence import RingHints
from ..models import Chain, Model
from ..rings.exact import RowRings, along_diagonal, chain_rings
from ..rings.survey import COLUMNS, ROWS, Directions, hints_of, survey_rings
from ..tnr.opening import has_real_gauge, standard_form, without_signs, working_form

_COMPARED = 8
"""The width at which two gauges' rings are compared."""


def tensor_rings(tensor: Array, log_scale: float = 0.0, may_alternate: bool = False) -> Directions:
    return {
        ROWS: RowRings(tensor, log_scale, may_alternate),
        COLUMNS: RowRings(turned(tensor), log_scale, may_alternate),
    }


def is_complex(model: Model) -> bool:
    """Whether its weights are complex in every gauge that was tried, or its Hamiltonian is not Hermitian."""
    return not model.hermitian if isinstance(model, Chain) else not has_real_gauge(model.tensor)


def rings_of(model: Model, precision: float | None = None, may_alternate: bool = False) -> Directions:
    """A chain's come from its Hamiltonian, so they do not share the truncation of its tensor."""
    if isinstance(model, Chain):
        return {} if model.parts else {ROWS: chain_rings(model)}
    if is_complex(model):
        form = standard_form(model.tensor)
        return tensor_rings(form.tensor, form.log_scale, may_alternate)
    forms = [working_form(model.tensor, precision, seeks_basis=False)]
    if np.isrealobj(model.tensor) and forms[0].signed:
        # A gauge that shows more symmetry can fill in the zeros that keep a ring's states few.
        forms.append(standard_form(model.tensor))
    offers = [tensor_rings(form.tensor, form.log_scale, may_alternate) for form in forms]
    return min(offers, key=lambda rings: rings[ROWS].states(_COMPARED)) if len(offers) > 1 else offers[0]


def _unstacked(model: Model, precision: float | None) -> tuple[Model, float | None]:
    """Stacked rows have been compressed, so rings come from before that."""
    if model.original and model.original.sites_per_tensor != model.sites_per_tensor:
        return model.original, precision
    return model, model.precision if precision is None else precision


def rings_for(model: Model, precision: float | None) -> Directions:
    """For a survey of a model that may have been prepared."""
    return rings_of(*_unstacked(model, precision), may_alternate=True)


def diagonal_rings(model: Model) -> Directions:
    """There are none unless the model is one of spins with weights on its bonds, in whatever basis."""
    tensor = (model.original or model).tensor
    if isinstance(model, Chain) or (diagonal := along_diagonal(tensor / (peak := np.abs(tensor).max()))) is None:
        return {}
    form = without_signs(standard_form(diagonal)) if np.isrealobj(diagonal) else standard_form(diagonal)
    is_nonnegative = np.abs(form.tensor - np.abs(form.tensor)).max() < DOUBLE_NOISE
    if np.iscomplexobj(diagonal) and not (is_complex(model) or is_nonnegative):
        return {}
    return tensor_rings(form.tensor.real if is_nonnegative else form.tensor, form.log_scale + 2 * np.log(peak))


def settled_hints(model: Model, precision: float | None) -> RingHints:
    rings = rings_for(model, precision)
    return hints_of(survey_rings(rings).settled(rings))


def sharpenable(hints: RingHints, model: Model, precision: float | None) -> RingHints:
    """For hints from rings that have not settled."""
    return replace(hints, sharpen=partial(settled_hints, model, precision))
