"""The exact rings of a model."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..core import Array, turned
from ..core.evidence import RingHints
from ..models import Chain, Model
from ..rings.exact import RowRings, chain_rings
from ..rings.survey import COLUMNS, ROWS, Directions, hints_of, survey_rings
from ..tnr.opening import standard_form, working_form

_COMPARED = 8
"""The width at which two gauges' rings are compared."""


def tensor_rings(tensor: Array, log_scale: float = 0.0) -> Directions:
    return {ROWS: RowRings(tensor, log_scale), COLUMNS: RowRings(turned(tensor), log_scale)}


def rings_of(model: Model, precision: float | None = None) -> Directions:
    """A chain's come from its Hamiltonian, so they do not share the truncation of its tensor."""
    if isinstance(model, Chain):
        return {} if model.parts else {ROWS: chain_rings(model)}
    forms = [working_form(model.tensor, precision, seeks_basis=False)]
    if np.isrealobj(model.tensor) and forms[0].signed:
        # A gauge that shows more symmetry can fill in the zeros that keep a ring's states few.
        forms.append(standard_form(model.tensor))
    offers = [tensor_rings(form.tensor, form.log_scale) for form in forms]
    return min(offers, key=lambda rings: rings[ROWS].states(_COMPARED)) if len(offers) > 1 else offers[0]


def rings_for(model: Model, precision: float | None) -> Directions:
    """Of a model that may have been prepared. Stacked rows have been compressed, so rings come from before that."""
    if model.original and model.original.sites_per_tensor != model.sites_per_tensor:
        return rings_of(model.original, precision)
    return rings_of(model, model.precision if precision is None else precision)


def settled_hints(model: Model, precision: float | None) -> RingHints:
    rings = rings_for(model, precision)
    return hints_of(survey_rings(rings).settled(rings))


def sharpenable(hints: RingHints, model: Model, precision: float | None) -> RingHints:
    """For hints from rings that have not settled."""
    return replace(hints, sharpen=partial(settled_hints, model, precision))
