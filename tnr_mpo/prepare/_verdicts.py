"""Give a flow outside a run what its verdict needs of the other methods."""

from math import lcm

from ..core import one_blas_thread
from ..infinite import InfiniteChain, lattice_ladder, search_chain, search_lattice
from ..models import Chain
from ..rings.survey import hints_of, survey_rings
from ..tnr.flow import Flow, awaits_gap_search, hints_in, opening_of, read_out, with_hints
from ._rings import rings_for, sharpenable


def with_ring_hints(flow: Flow) -> Flow:
    """From the rings of a fraction of a second."""
    model, precision = flow.model, flow.settings.precision
    hints = hints_of(survey_rings(rings_for(model, precision)))
    return with_hints(flow, sharpenable(hints, model, precision), None)


def with_verdict(flow: Flow) -> Flow:
    """The boundary is searched for a gap if that can change the verdict. A chain's needs no flow to show one."""
    model, (rings, gap_search) = flow.model, hints_in(flow)
    if isinstance(model, Chain):
        may_yet_be_critical = rings.trend == "steady" and len(flow.steps) < flow.settings.steps
        if not (gap_search or model.parts or flow.phase.kind == "critical" or may_yet_be_critical):
            with one_blas_thread():
                gap_search = search_chain(InfiniteChain(model))
    elif awaits_gap_search(flow):
        gap_search = search_lattice(lattice_ladder(opening_of(flow).form.tensor, lcm(*rings.periods)))
    return read_out(with_hints(flow, rings, gap_search))
