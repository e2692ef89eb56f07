"""Between the records of the methods and the `Results` that hold them."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from ..core.evidence import DENSITIES, LOG_Z, VELOCITY, Evidence, by_method, joined
from ..models import Chain
from ..report import ChainRecord, Results
from ..report.internal import STAGES
from ._method import Log, Method, Record


def log_of(results: Results) -> Log:
    return Log(results._done, results.cut, results.failures, results.warnings)


def record_for(method: type[Method[Any]], results: Results) -> Record[Any]:
    """The part of the results from which this method goes on."""
    state = method.state_class(**{each.name: getattr(results, each.name) for each in fields(method.state_class)})
    reported = by_method(results._verdicts, (results.rings, *results._other_data), results.measurements)
    evidence = reported.get(method.source, Evidence(source=method.source))
    return Record(state, log_of(results).of_stages(method.stages), evidence)


def with_log(results: Results, log: Log) -> Results:
    finished = tuple(stage for stage in STAGES if stage in log.done or stage in results.finished)
    return replace(
        results, _done=log.done, finished=finished, cut=log.cut, failures=log.failures, warnings=log.warnings
    )


def with_method_states(results: Results, records: Sequence[Record[Any]], log: Log) -> Results:
    """`log` is that of the stages which belong to no method."""
    for record in records:
        results, log = replace(results, **vars(record.state)), log | record.log
    return with_log(results, log)


def with_evidence(results: Results, records: Sequence[Record[Any]]) -> Results:
    found: dict[str, Evidence] = {}
    for each in (record.evidence for record in records):
        found[each.source] = joined(found[each.source], each) if each.source in found else each
    if any(each.phase and each.phase.kind == "gapped" for each in found.values()):
        # Rings that look critical are shorter than the correlation length.
        found.pop("rings", None)
    results = replace(
        results,
        rings=found["rings"].cft if "rings" in found else None,
        measurements=tuple(measurement for each in found.values() for measurement in each.measurements),
        _verdicts={source: each.phase for source, each in found.items() if each.phase},
        _other_data=tuple(each.cft for source, each in found.items() if each.cft and source != "rings"),
    )
    if not isinstance(chain := results.flow.model, Chain):
        return results
    values = {name: value for record in records for name, value in record.chain.items()}
    return replace(results, chain=replace(_chain_record(results, chain), **values))


def _chain_record(results: Results, chain: Chain) -> ChainRecord:
    """With the best values of all methods."""
    values = results.answer.values
    energy, error = chain.energy(values[LOG_Z].value), values[LOG_Z].error / chain.time_step
    changes: dict[str, Any] = {
        "energy_per_site": energy,
        "energy_error": error,
        "velocity": None,
        "velocity_error": None,
    }
    for name in DENSITIES if results.phase.kind == "gapped" else (VELOCITY, *DENSITIES):
        if name in values:
            changes |= {name: values[name].value, f"{name}_error": values[name].error}
    gaps = results._liquid.gaps if results._liquid and results.rings else {}
    changes["mode_gaps"] = {name: gap for name, (gap, _) in gaps.items()}
    changes["mode_gap_errors"] = {name: gap_error for name, (_, gap_error) in gaps.items()}
    return replace(results.chain or ChainRecord(energy, error), **changes)
