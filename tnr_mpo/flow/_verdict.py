"""Hold the flow's own reading against the bare model's exact rings and boundary.

Whether those show a gap does not depend on the seed. "Gapped" needs their yes, and "critical" their no, so truncation
can make a verdict undecided but cannot reverse it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ..support import Phase
from ..survey import Survey
from ._phase import judge
from ._step import Step

_LEVELS_OFF = "the boundary's entropy levels off"
_UNCONFIRMED = (
    "the flow leaves for a trivial fixed point, but the bare model's rings and boundary show no gap; the model may be "
    "critical and in need of a larger bond_dim, or gapped with a correlation length beyond the boundary's reach"
)


@dataclass(frozen=True, eq=False)
class Witness:
    """What the bare model shows. `gapped_states` is None until its boundary is solved, and 0 if that shows no gap.

    Otherwise it counts a chain's ground states, and is 1 for a lattice model.
    """

    survey: Survey
    gapped_states: int | None = None


def needs_boundary(own: Phase, survey: Survey, is_chain: bool) -> bool:
    steady = survey.trend == "steady"
    # A chain's boundary gives the gap itself, so it needs no flow. Rings alone may stand still by chance.
    # The entropy of a row that is not Hermitian can level off at a critical point, so there the rings must move too.
    return not (steady and own.kind == "critical") if is_chain else own.kind != "undecided" and not steady


def _of_gapped_chain(count: int, own: Phase) -> Phase:
    """The flow may see ordered states that no known symmetry relates."""
    reason = f"{_LEVELS_OFF}, and its excitations stay above it"
    if (own.ground_states or 0) > count:
        return Phase("gapped", f"{reason}, but the flow has more ground states than the known symmetries give")
    return Phase("gapped", f"{reason}, with {count} ground state" + "s" * (count > 1), count)


def verdict(steps: Sequence[Step], witness: Witness, is_chain: bool) -> Phase:
    own = judge(steps, witness.survey)
    if needs_boundary(own, witness.survey, is_chain):
        if witness.gapped_states is None:
            return Phase("undecided", "the bare model's boundary, which would tell a gap, has not been solved yet")
        if witness.gapped_states and is_chain:
            return _of_gapped_chain(witness.gapped_states, own)
        if witness.gapped_states and own.kind == "gapped":
            return Phase("gapped", f"{_LEVELS_OFF}, and {own.reason}", own.ground_states)
        if witness.gapped_states:
            return Phase("gapped", f"{_LEVELS_OFF}, although on shorter lengths {own.reason}")
    return Phase("undecided", _UNCONFIRMED) if own.kind == "gapped" else own
