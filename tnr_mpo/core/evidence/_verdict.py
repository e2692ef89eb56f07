"""One verdict from those of several methods.

Whether exact rings and the bare model's boundary show a gap does not depend on a seed. "Gapped" needs their yes, and
"critical" their no, so truncation can make a verdict undecided but cannot reverse it.
"""

from collections.abc import Mapping
from dataclasses import replace

from .._findings import Phase

_UNCONFIRMED = (
    "the flow leaves for a trivial fixed point, but the bare model's rings and boundary show no gap; the model may be "
    "critical and in need of a larger bond_dim, or gapped with a correlation length beyond the boundary's reach"
)
NO_VERDICT = Phase("undecided", "the methods that could run show neither a gap nor a critical point")


def needs_gap_search(reading: Phase, trend: str) -> bool:
    """Whether a flow's own `reading` holds only with the boundary's consent, given the `trend` of exact rings.

    The entropy of a row that is not Hermitian can level off at a critical point, so steady rings are not overruled.
    """
    return reading.kind != "undecided" and trend in ("drifting", "moving")


def _with_gap(reading: Phase, gap: Phase) -> Phase:
    """The boundary counts a chain's ground states, but not those that no known symmetry relates."""
    if gap.ground_states and (reading.ground_states or 0) > gap.ground_states:
        return Phase("gapped", f"{gap.reason}, but the flow has more ground states than the known symmetries give")
    if gap.ground_states:
        return gap
    if reading.kind == "gapped":
        return Phase("gapped", f"{gap.reason}, and {reading.reason}", reading.ground_states)
    return Phase("gapped", f"{gap.reason}, although on shorter lengths {reading.reason}")


def confirmed(reading: Phase, trend: str, gap_search: Phase | None) -> Phase:
    """What is left of a flow's own `reading`, once the boundary has been searched for a gap or not."""
    if gap_search and gap_search.kind == "gapped":
        order = gap_search.order
        if order and (reading.ground_states or 0) > 1:
            order = order.with_several_states()
        return replace(_with_gap(reading, gap_search), order=order)
    if not gap_search and needs_gap_search(reading, trend):
        return Phase("undecided", "the bare model's boundary, which would tell a gap, has not been solved yet")
    return Phase("undecided", _UNCONFIRMED) if reading.kind == "gapped" else reading


def verdict(phases: Mapping[str, Phase]) -> Phase:
    """From those of some methods. A gap comes first, since it rests on lengths that no ring sees.

    The flow's verdict has been `confirmed`, so it says most.
    """
    ordered = [phases[source] for source in sorted(phases, key=lambda source: (source != "flow", source != "rings"))]
    for kind in ("gapped", "critical"):
        if found := [phase for phase in ordered if phase.kind == kind]:
            return found[0]
    return phases.get("flow", NO_VERDICT)
