"""Hold the flow's own reading against the bare model's exact rings and boundary.

Whether those show a gap does not depend on the seed. "Gapped" needs their yes, and "critical" their no, so truncation
can make a verdict undecided but cannot reverse it.
"""

from collections.abc import Sequence

from ..infinite import chain_is_gapped, ground_states, lattice_is_gapped
from ..models import Chain
from ..support import Array
from ..survey import Survey
from ._phase import Phase, judge
from ._step import Step

_LEVELS_OFF = "the boundary's entropy levels off"
_UNCONFIRMED = (
    "the flow leaves for a trivial fixed point, but the bare model's rings and boundary show no gap; the model may be "
    "critical and in need of a larger bond_dim, or gapped with a correlation length beyond the boundary's reach"
)


def _of_gapped_chain(chain: Chain, own: Phase) -> Phase:
    """The flow may see ordered states that no known symmetry relates."""
    count, reason = 1 + len(ground_states(chain).images), f"{_LEVELS_OFF}, and its excitations stay above it"
    if (own.ground_states or 0) > count:
        return Phase("gapped", f"{reason}, but the flow has more ground states than the known symmetries give")
    return Phase("gapped", f"{reason}, with {count} ground state" + "s" * (count > 1), count)


def verdict(steps: Sequence[Step], survey: Survey, bare: Chain | Array) -> Phase:
    """`bare` is the chain, or the lattice model's tensor in its standard form."""
    own, steady = judge(steps, survey), survey.trend == "steady"
    if isinstance(bare, Chain):
        # A chain's boundary gives the gap itself, so it needs no flow. Rings alone may stand still by chance.
        if not (steady and own.kind == "critical") and chain_is_gapped(bare):
            return _of_gapped_chain(bare, own)
    # The entropy of a row that is not Hermitian can level off at a critical point, so the rings must move too.
    elif own.kind != "undecided" and not steady and lattice_is_gapped(bare):
        if own.kind == "gapped":
            return Phase("gapped", f"{_LEVELS_OFF}, and {own.reason}", own.ground_states)
        return Phase("gapped", f"{_LEVELS_OFF}, although on shorter lengths {own.reason}")
    return Phase("undecided", _UNCONFIRMED) if own.kind == "gapped" else own
