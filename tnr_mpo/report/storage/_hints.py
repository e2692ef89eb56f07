"""What a flow knows of the other methods, in a file. Earlier formats hold less, so theirs is found again on loading."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import h5py

from ...core import Estimate, Order, Phase
from ...core.evidence import KnownLevels, RingHints
from ...infinite import gap_finding, levelled_phase
from ...models import Chain
from ...prepare import sharpenable, with_ring_hints, with_verdict
from ...rings import evidence_of_levels, evidence_of_liquid
from ...rings.survey import hints_of
from ...tnr.flow import Flow, given_levels, hints_in, read_out, with_hints, with_known_levels
from .._results import Results
from ._survey import read_survey
from ._values import get, get_fields, put, put_fields

_PLAIN = ("trend", "copies", "periods", "is_inconsistent", "width", "drifts", "multiplet")
_EARLY_STAGES = ("rings", "sound modes", "wider sound modes", "gap search", "energy", "iDMRG", "velocity")
"""Before format 4, these were parts of others."""


def phase_from(values: Mapping[str, Any]) -> Phase:
    order = None
    if saved := values.get("order"):
        order = Order(**{**saved, **{name: tuple(saved[name]) for name in ("broken", "protected_by", "trivial_under")}})
    return Phase(**{**values, "plateau": tuple(values["plateau"]), "order": order})


def write_hints(group: h5py.Group, flow: Flow) -> None:
    rings, gap_search = hints_in(flow)
    put_fields(group, rings, (*_PLAIN, "gaps", "central_charge", "dimensions"))
    put(group, {"settled": rings.sharpen is None, "gap_search": gap_search and asdict(gap_search)})
    if known := given_levels(flow):
        put(group, {"known": [known.central_charge, *known.dimensions]})


def _estimates(pairs: Iterable[Sequence[float]]) -> tuple[Estimate, ...]:
    return tuple(Estimate(*pair) for pair in pairs)


def read_hints(of_flow: h5py.Group, flow: Flow) -> Flow:
    if "hints" not in of_flow:
        return _with_witness(of_flow["witness"], flow) if "witness" in of_flow else with_verdict(with_ring_hints(flow))
    group = of_flow["hints"]
    charge, gap_search = get(group, "central_charge"), get(group, "gap_search")
    rings = RingHints(
        gaps=_estimates(get(group, "gaps")),
        central_charge=charge and Estimate(*charge),
        dimensions=_estimates(get(group, "dimensions")),
        **get_fields(group, _PLAIN),
    )
    if not get(group, "settled"):
        rings = sharpenable(rings, flow.model, flow.settings.precision)
    if "known" in group.attrs:
        charge, *levels = _estimates(get(group, "known"))
        flow = with_known_levels(flow, KnownLevels(charge, tuple(levels)))
    return read_out(with_hints(flow, rings, gap_search and phase_from(gap_search)))


def _with_witness(group: h5py.Group, flow: Flow) -> Flow:
    """Format 3 has the rings themselves, and a count that is 0 for no gap, and 1 for any gap of a lattice model."""
    rings = sharpenable(hints_of(read_survey(group)), flow.model, flow.settings.precision)
    count = get(group, "gapped_states")
    gap_search = None if count is None else gap_finding(count > 0, count if isinstance(flow.model, Chain) else None)
    return read_out(with_hints(flow, rings, gap_search))


def upgraded(results: Results) -> Results:
    """Before format 4, a run's file has no verdicts of the single methods, and lists only its main stages."""
    verdicts, model, liquid = {"boundary": hints_in(results.flow)[1]}, results.flow.model, results._liquid
    if results.chain and results.chain.levelled_at:
        verdicts["boundary"] = levelled_phase(results.chain.levelled_at)
    if results.rings and not results.rings.drifting:
        verdicts["rings"] = evidence_of_liquid(liquid, model).phase if liquid else None
        if results._survey and not verdicts["rings"]:
            verdicts["rings"] = evidence_of_levels(results._survey, model, results.settings.count, False).phase
    done = (*results.finished, *_EARLY_STAGES) if "flow" in results.finished else results.finished
    if "rings" in results.cut:
        done = tuple(stage for stage in done if "sound modes" not in stage)
    return replace(results, _done=done, _verdicts={source: phase for source, phase in verdicts.items() if phase})
