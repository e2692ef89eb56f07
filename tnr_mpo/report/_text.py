"""Results as tables, beside the exact values where a model has them."""

from collections.abc import Iterator
from itertools import combinations_with_replacement, permutations

import numpy as np

from ..conformal.internal import spin_text
from ..evidence import LOG_Z
from ..models import exact_results
from ..support import table
from ._record import OperatorRecord, RunRecord
from ._summary import exact_energies

_Row = tuple[object, ...]


def _beside(value: float, exact: float | None, digits: int) -> tuple[str, str]:
    return ("", "") if exact is None else (f"{exact:.{digits}f}", f"{value - exact:+.1e}")


def _filled(title: str, header: _Row, rows: list[_Row]) -> str:
    """A table without its empty columns."""
    used = [k for k in range(len(header)) if any(row[k] != "" for row in rows)]
    return table(title, [str(header[k]) for k in used], [[row[k] for k in used] for row in rows])


def _bulk(results: RunRecord) -> str:
    flow, boundary, chain = results.flow, results.boundary, results.chain
    exact = exact_results(flow.model)
    values = [
        (f"log Z per site ({method})", x.value, f"{x.error:.0e}", exact.log_z_per_site, 12)
        for method, found in results.evidence.items()
        for x in found.measurements
        if x.quantity == LOG_Z
    ]
    if boundary and boundary.source == "model" and "boundary" not in results.evidence:
        values.append(("log Z per site (boundary)", boundary.log_z_per_site, "", exact.log_z_per_site, 12))
    if chain:
        source = f" ({results.answer.values[LOG_Z].source})" * bool(results.measurements)
        values = [(f"energy per site{source}", chain.energy_per_site, f"{chain.energy_error:.0e}", None, 10)]
    if chain and chain.density is not None:
        values.append(("particles per site", chain.density, f"{chain.density_error:.0e}", None, 10))
    if chain and chain.magnetization is not None:
        values.append(("Sz per site", chain.magnetization, f"{chain.magnetization_error:.0e}", None, 10))
    if chain and chain.gap is not None:
        values.append(
            (f"gap, at k/pi = {(chain.gap_momentum or 0) / np.pi:.3f}", chain.gap, f"{chain.gap_error:.0e}", None, 10)
        )
    if chain:
        values += [(f"gap with {x}", gap, f"{chain.gap_errors[x]:.0e}", None, 10) for x, gap in chain.gaps.items()]
        values += [
            (f"gap of the mode of {x}", gap, f"{chain.mode_gap_errors[x]:.0e}", None, 6)
            for x, gap in chain.mode_gaps.items()
        ]
    for method, found in results.evidence.items():
        if cft := found.cft:
            name = "effective " * cft.effective + f"central charge ({method.replace('_', ' ')})"
            values.append((name, cft.central_charge, f"{cft.central_charge_error:.0e}", exact.central_charge, 6))
    rows: list[_Row] = [(name, f"{x:.{n}f}", error, *_beside(x, known, n)) for name, x, error, known, n in values]
    return _filled("", ("", "value", "estimated error", "exact", "off by"), rows)


def _dimensions(results: RunRecord) -> Iterator[str]:
    exact = exact_results(results.flow.model).dimensions
    for name, spectrum in (("linear 4x2", results.linear), ("radial", results.radial)):
        if spectrum:
            notes = [f"{pin} pinned" for pin in spectrum.pinned] + ["NOT CONVERGED"] * (not spectrum.converged)
            rows: list[_Row] = [
                (
                    k,
                    f"{x:.6f}",
                    f"{spectrum.errors[k]:.0e}",
                    *_beside(x, exact[k] if k < len(exact) else None, 6),
                )
                + (spin_text(spectrum.spins[k]), spectrum.sectors[k], spectrum.tower_text(k))
                for k, x in enumerate(spectrum.dimensions)
                if x > spectrum.errors[k]
            ]
            if hidden := len(spectrum.dimensions) - len(rows):
                notes.append(f"without {hidden} levels that are smaller than their errors")
            header = ("", "dimension", "estimated error", "exact", "off by", "spin", "sector", "tower")
            yield _filled(f"Scaling dimensions ({', '.join([name, *notes])})", header, rows)


def _dispersion(results: RunRecord) -> Iterator[str]:
    boundary, found, exact = results.boundary, results.dispersion, exact_energies(results)
    if boundary:
        state = "converged" if boundary.converged else "NOT CONVERGED"
        cell = f", {boundary.cell}x{boundary.cell} cell" * (boundary.cell > 1)
        yield (
            f"Boundary MPS of the {boundary.source.replace('_', ' ')}: chi={boundary.chi}{cell}, {state} "
            f"(residual {boundary.residual:.0e}), correlation length {boundary.correlation_length:.4g}"
        )
    if found:
        rows: list[_Row] = [
            (f"{k / np.pi:.3f}", f"{energy:.8f}", *_beside(energy, None if exact is None else exact[n], 8))
            for n, (k, energy) in enumerate(zip(found.momenta, found.energies[:, 0], strict=True))
        ]
        title = "Dispersion" + " of domain walls" * found.domain_wall + " (NOT CONVERGED)" * (not found.converged)
        yield _filled(title, ("k/pi", "energy", "exact", "off by"), rows)


def _attempts(results: RunRecord) -> str:
    rows = [
        (a.bond_dim, f"{a.metric_exponent:g}", a.steps, a.fixed_point_dim or "", a.outcome.replace("_", " "))
        + (f"{a.error:.0e}" if np.isfinite(a.error) else "",)
        for a in results.attempts
    ]
    title = f"The search ended because {results.ended}." if results.ended else "The search is unfinished."
    return _filled(title, ("flow's D", "metric", "steps", "solver's D", "outcome", "error"), list(rows))


def _operators(record: OperatorRecord) -> Iterator[str]:
    array, largest = record.ope_coefficients, record.ope_error
    rows = [
        (*(record.fields[k - 1] for k in triple), f"{np.mean([array[order] for order in permutations(triple)]):+.6f}")
        for triple in combinations_with_replacement(range(1, len(array)), 3)
        if abs(array[triple]) > 3 * largest
    ]
    title = f"OPE coefficients of the radial levels, +/- {largest:.0e}"
    yield (
        table(title + "; the others are zero within that", ("a", "b", "c", "C_abc"), rows)
        if rows
        else f"{title}: all zero"
    )
    if record.crosscap:
        yield f"Klein bottle g = {record.crosscap:.6f} +/- {record.crosscap_error:.0e}"


def _headline(results: RunRecord) -> str:
    cft, phase, theories = results.cft, results.phase, results.theories
    if cft is None or theories is None:
        return f"{results.model} is {phase.kind}."
    others = f" ({len(theories) - 1} more fit too)" * (len(theories) > 1)
    if cft.nearby:
        return f"{results.model} is gapped. Theory of the nearby critical point: {theories.name}{others}."
    verdict = "is critical" if phase.kind == "critical" else "looks critical on exact rings"
    return f"{results.model} {'drifts with the size' if cft.drifting else verdict}. Theory: {theories.name}{others}."


def parts_of(results: RunRecord) -> list[str]:
    """Paragraphs and tables, from the answer down to the details."""
    flow, cft = results.flow, results.cft
    parts = [
        _headline(results),
        *(repr(each) for each in (cft, results.exponents, results.theories) if each is not None),
    ]
    parts += [repr(each) for each in (*results.edges, results.strip) if each]
    parts += _operators(results.operators) if results.operators else ()
    how = f"D={flow.settings.bond_dim}, {len(flow.steps)} steps, seed {flow.settings.seed}, {flow.symmetry}"
    how = (
        how if flow.steps else "Methods that ran: " + (", ".join(x for x in results.evidence if x != "flow") or "none")
    )
    parts += [
        f"{how}\nThe model is {results.phase}." + "".join(f"\nNote: {note}." for note in results.notes),
        _bulk(results),
    ]
    if results.attempts and not flow.model.obstacle:
        parts.append(_attempts(results))
    if results.fixed_point:
        parts.append("Fixed point: " + repr(results.fixed_point).splitlines()[1])
    parts += _dimensions(results)
    parts += _dispersion(results)
    notes = [f"Warning, {note}" for note in (*results.warnings, *results.answer.conflicts)]
    notes += [f"The stage {stage} FAILED: {reason}" for stage, reason in results.failures.items()]
    if results.cut:
        notes.append(f"The time limit cut short: {', '.join(results.cut)}. With a larger one, a saved run goes on.")
    notes += ["This run is unfinished; repeat its command to go on."] * (not results.complete)
    return parts + ["\n".join(notes)] * bool(notes)
