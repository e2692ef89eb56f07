"""The OPE coefficients and the crosscap of a fixed point."""

from collections import Counter
from dataclasses import replace

from ...cft.theories import identify
from ...core import ConformalData
from ...report import OperatorRecord
from ...tnr.fixed_point import FixedPoint
from ...tnr.spectra import RadialSpectrum, crosscap, low_fields

_SAME_FIELD = 0.05
"""The share by which a fixed point's own dimension may miss that of its theory."""


def operators_of(fixed: FixedPoint, radial: RadialSpectrum) -> OperatorRecord:
    """For the fields of a spectrum that has its eigenvectors."""
    fields, g = low_fields(fixed, radial), crosscap(fixed) if fixed.block.symmetry.ansatz == "mirror" else None
    errors = fields.errors_of(fields.coefficients)
    return OperatorRecord(
        fields.positions,
        fields.coefficients,
        float(errors.max()),
        g.g if g else None,
        g.error if g else None,
        ope_errors=errors,
        charged_coefficients=fields.charged_coefficients,
        charged_errors=fields.errors_of(fields.charged_coefficients),
        dimensions=tuple(fields.dimensions.tolist()),
        sectors=fields.sectors,
        conjugates=fields.conjugates,
    )


def with_names(record: OperatorRecord, cft: ConformalData | None) -> OperatorRecord:
    """Each field is named after the nearest spinless primary of the theory that fits these data best."""
    fits = identify(cft) if cft else ()
    levels = [x for x in fits[0].theory.levels if x.spin == 0 and "[" not in x.name] if fits else []
    names: list[str] = []
    taken: Counter[str] = Counter()
    for n in range(len(record.fields)):
        name = f"phi{n + 1}"
        if record.conjugates and record.conjugates[n] < n:
            names.append(names[record.conjugates[n]] + "*")
            continue
        if levels and record.dimensions:
            # Of V(n,m) and V(-n,-m), the first.
            nearest = min(levels, key=lambda x: (round(abs(x.dimension - record.dimensions[n]), 9), "-" in x.name))
            name = (
                nearest.name
                if abs(record.dimensions[n] - nearest.dimension) < _SAME_FIELD * nearest.dimension
                else name
            )
        taken[name] += 1
        names.append(name if taken[name] == 1 else f"{name} {taken[name]}")
    return replace(record, names=tuple(names))
