"""Results as tables, beside the exact values where a model has them."""

from collections.abc import Iterator

import numpy as np

from ..core import flagged, spin_text, table
from ..core.evidence import LOG_Z
from ..models import exact_results
from ..prepare import is_complex
from ._record import RunRecord
from ._summary import exact_energies

_Row = tuple[object, ...]


def _beside(value: float, exact: float | None, digits: int) -> tuple[str, str]:
    return ("", "") if exact is None else (f"{exact:.{digits}f}", f"{value - exact:+.1e}")


def _filled(title: str, header: _Row, rows: list[_Row]) -> str:
    """A table without its empty columns."""
    used = [k for k in range(len(header)) if any(row[k] != "" for row in rows)]
    return table(title, [str(header[k]) for k in used], [[row[k] for k in used] for row in rows])


def _line(name: str, value: float, error: float | None) -> str:
    if np.isnan(value):
        return f"{name}: no method has found it"
    return f"{name} = {np.round(value, 10) + 0:.10f}" + (f" +/- {error:.0e}" if error else "")


def _values(results: RunRecord) -> str:
    """The best of each bulk quantity."""
    chain, log_z, values = results.chain, results.answer.values[LOG_Z], list[tuple[str, float, float | None]]()
    if not chain:
        values.append(("log Z per site", log_z.value, log_z.error))
    else:
        values.append(("energy per site", chain.energy_per_site, chain.energy_error))
        for name, value, error in (
            ("particles per site", chain.density, chain.density_error),
            ("Sz per site", chain.magnetization, chain.magnetization_error),
            (f"gap, at k/pi = {(chain.gap_momentum or 0) / np.pi:.3f}", chain.gap, chain.gap_error),
        ):
            values += [(name, value, error)] if value is not None else []
        values += [(f"gap with {x}", gap, chain.gap_errors[x]) for x, gap in chain.gaps.items()]
        values += [(f"gap of the mode of {x}", gap, chain.mode_gap_errors[x]) for x, gap in chain.mode_gaps.items()]
    lines = [_line(*value) for value in values]
    if results.dispersion and results.phase.kind == "gapped" and not chain:
        lines.append(f"gap of the transfer matrix, per row = {results.dispersion.energies.min():.6g}")
    if results.correlation_length and not results.nearby:
        lines.append(f"correlation length at chi={results.settings.chi} = {results.correlation_length:.4g}")
    return "\n".join(lines)


def _by_method(results: RunRecord) -> str:
    model, boundary, chain = results.flow.model, results.boundary, results.chain
    exact, values = exact_results(model), list[tuple[str, float, str, float | None, int]]()
    for method, found in results.evidence.items():
        for x in (x for x in found.measurements if x.quantity == LOG_Z and np.isfinite(x.value)):
            if chain:
                values.append(
                    (f"energy per site ({method})", model.energy(x.value), f"{x.error / model.time_step:.0e}", None, 10)
                )
            else:
                values.append((f"log Z per site ({method})", x.value, f"{x.error:.0e}", exact.log_z_per_site, 12))
    is_listed = "boundary" in results.evidence and results.evidence["boundary"].value(LOG_Z)
    if boundary and boundary.source == "model" and not (is_listed or chain):
        values.append(("log Z per site (boundary)", boundary.log_z_per_site, "", exact.log_z_per_site, 12))
    for method, found in results.evidence.items():
        if cft := found.cft:
            name = ("effective " if cft.effective else "") + f"central charge ({method.replace('_', ' ')})"
            values.append((name, cft.central_charge, f"{cft.central_charge_error:.0e}", exact.central_charge, 6))
    rows: list[_Row] = [(name, f"{x:.{n}f}", error, *_beside(x, known, n)) for name, x, error, known, n in values]
    return _filled("", ("", "value", "estimated error", "exact", "off by"), rows)


def _dimensions(results: RunRecord) -> Iterator[str]:
    exact = exact_results(results.flow.model).dimensions
    for name, spectrum in (("linear 4x2", results.linear), ("radial", results.radial)):
        if spectrum:
            notes = [f"{pin} pinned" for pin in spectrum.pinned]
            if not spectrum.converged:
                notes.append("NOT CONVERGED")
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
        cell = f", {boundary.cell}x{boundary.cell} cell" if boundary.cell > 1 else ""
        yield (
            f"Boundary MPS of the {boundary.source.replace('_', ' ')}: chi={boundary.chi}{cell}, {state} "
            f"(residual {boundary.residual:.0e}), correlation length {boundary.correlation_length:.4g}"
        )
    if found:
        rows: list[_Row] = [
            (f"{k / np.pi:.3f}", f"{energy:.8f}", *_beside(energy, None if exact is None else exact[n], 8))
            for n, (k, energy) in enumerate(zip(found.momenta, found.energies[:, 0], strict=True))
        ]
        title = flagged("Dispersion of domain walls" if found.domain_wall else "Dispersion", found.converged)
        yield _filled(title, ("k/pi", "energy", "exact", "off by"), rows)


def _attempts(results: RunRecord) -> str:
    rows = [
        (a.bond_dim, f"{a.metric_exponent:g}", a.steps, a.fixed_point_dim or "", a.outcome.replace("_", " "))
        + (f"{a.error:.0e}" if np.isfinite(a.error) else "",)
        for a in results.attempts
    ]
    title = f"The search ended because {results.ended}." if results.ended else "The search is unfinished."
    return _filled(title, ("flow's D", "metric", "steps", "solver's D", "outcome", "error"), list(rows))


def _rests_on_the_row(results: RunRecord) -> bool:
    return (
        results.phase.kind == "critical"
        and "boundary" in results.evidence
        and results.evidence["boundary"].phase == results.phase
    )


def headline(results: RunRecord) -> str:
    cft, phase, theories = results.cft, results.phase, results.theories
    if cft is None or theories is None:
        return f"{results.model} is {phase.kind}."
    others = f" ({len(theories) - 1} more fit too)" if len(theories) > 1 else ""
    if cft.nearby:
        return f"{results.model} is gapped. Theory of the nearby critical point: {theories.name}{others}."
    verdict = "is critical" if phase.kind == "critical" else "looks critical on exact rings"
    if _rests_on_the_row(results):
        verdict = "is critical over the lengths that the infinite row reached"
    return f"{results.model} {'drifts with the size' if cft.drifting else verdict}. Theory: {theories.name}{others}."


def _remarks(results: RunRecord) -> list[str]:
    notes = [f"Note: {note}." for note in results.notes]
    notes += [f"Warning, {note}" for note in (*results.warnings, *results.answer.conflicts)]
    notes += [f"The stage {stage} FAILED: {reason}" for stage, reason in results.failures.items()]
    is_sought = results.chosen and results.cft and not results.nearby and results.settings.until != "flow"
    is_declined = results.flow.model.obstacle or is_complex(results.flow.model)
    if is_sought and results.ended and not (results.fixed_point or is_declined):
        notes.append(f"There is no fixed point, and so no OPE table: {results.ended}.")
    if results.cut:
        notes.append(f"The time limit cut short: {', '.join(results.cut)}. With a larger one, a saved run goes on.")
    if not results.complete:
        notes.append("This run is unfinished; repeat its command to go on.")
    return ["\n".join(notes)] if notes else []


def _edges(results: RunRecord) -> list[str]:
    return [repr(each) for each in (*results.edges, results.strip) if each]


def _answer(results: RunRecord) -> list[str]:
    parts = [repr(results.cft)] if results.cft else []
    if not results.cft or _rests_on_the_row(results):
        parts.append(f"The model is {results.phase}.")
    if results.phase.order:
        parts.append(f"Its phase: {results.phase.order}.")
    return [*parts, _values(results)]


def first_screen(results: RunRecord) -> list[str]:
    """Paragraphs and tables with the answer, and with all that qualifies it."""
    return [headline(results), *_answer(results), *_edges(results), *_remarks(results)]


def _search(results: RunRecord) -> list[str]:
    flow = results.flow
    if flow.steps:
        how = f"D={flow.settings.bond_dim}, {len(flow.steps)} steps, seed {flow.settings.seed}, {flow.symmetry}"
    else:
        how = f"Methods with a finding: {', '.join(results.evidence) or 'none'}"
    parts = [f"{how}\nThe model is {results.phase}." if results.cft else how]
    if results.attempts and not flow.model.obstacle:
        parts.append(_attempts(results))
    elif results.ended:
        parts.append(f"The search ended because {results.ended}.")
    return parts + (["Fixed point: " + repr(results.fixed_point).splitlines()[1]] if results.fixed_point else [])


def sections(results: RunRecord) -> dict[str, list[str]]:
    """All paragraphs and tables by heading, from the answer down to the details. Some may be empty."""
    return {
        "Answer": _answer(results) + _remarks(results),
        "Theory": [repr(each) for each in (results.theories, results.exponents) if each is not None],
        "Operators": [repr(results.operators)] if results.operators else [],
        "Edges": _edges(results),
        "How it was found": _search(results),
        "Each method alone": [_by_method(results), *_dimensions(results)],
        "The infinite row": list(_dispersion(results)),
    }
