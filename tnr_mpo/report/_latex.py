"""Results as LaTeX tables that need no package."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..cft.theories import Exponents
from ..core import ConformalData, bracketed, spin_text
from ..core.evidence import LOG_Z
from ._operators import OperatorRecord
from ._record import RunRecord
from ._text import headline
from ._thermodynamics import QUANTITIES, Thermodynamics

_ESCAPES = {symbol: "\\" + symbol for symbol in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_Row = Sequence[str]


def _text(text: str) -> str:
    """The braces keep a leading bracket or star from joining the line break before it."""
    plain = "".join(_ESCAPES.get(symbol, symbol) if symbol.isprintable() else " " for symbol in text)
    return "{" + plain + "}" if re.match(r"\s*[\[*]", plain) else plain


def _number(value: Any, error: float) -> str:
    return f"${bracketed(value, error)}$" if np.isfinite(value) else "--"


def _tabular(header: _Row, rows: Sequence[_Row], title: str = "", notes: Sequence[str] = ()) -> str:
    def across(text: str) -> str:
        return rf"\multicolumn{{{len(header)}}}{{l}}{{{_text(text)}}} \\"

    lines = [" & ".join([*row, *[""] * (len(header) - len(row))]) + r" \\" for row in (header, *rows)]
    parts = [
        *map(across, filter(None, [title])),
        r"\hline",
        lines[0],
        r"\hline",
        *lines[1:],
        r"\hline",
        *map(across, notes),
    ]
    return "\n".join([rf"\begin{{tabular}}{{{'l' * len(header)}}}", *parts, r"\end{tabular}", ""])


def _origin(cft: ConformalData, level: int) -> str:
    if cft.derived[level]:
        return "derived from $K$"
    return "pinned" if cft.pinned[level] else _text(cft.sources[level].replace("_", " "))


def _conformal_rows(cft: ConformalData) -> Iterator[_Row]:
    mark = r"^{\mathrm{eff}}" if cft.effective and cft.true_central_charge != cft.central_charge else ""
    yield (
        f"$c{mark}$",
        _number(cft.central_charge, cft.central_charge_error),
        "",
        "",
        _text(cft.central_charge_source.replace("_", " ")),
    )
    if mark and cft.true_central_charge is not None:
        yield "$c$", _number(cft.true_central_charge, cft.true_central_charge_error or 0.0)
    for n, (value, error) in enumerate(zip(cft.dimensions, cft.errors, strict=True)):
        yield (
            rf"$\Delta{mark}_{{{n + 1}}}$",
            _number(value, error),
            f"${spin_text(cft.spins[n])}$",
            _text(cft.sectors[n]),
            _origin(cft, n),
        )
    for value, error in zip(cft.velocities, cft.velocity_errors, strict=True):
        yield "$v$", _number(value, error)
    if cft.luttinger_parameter is not None:
        yield "$K$", _number(cft.luttinger_parameter, cft.luttinger_parameter_error or 0.0)


def _exponent_rows(found: Exponents) -> list[_Row]:
    return [(f"$\\{name}$", _number(getattr(found, name), error)) for name, error in found.errors.items()]


def _bulk_rows(results: RunRecord) -> Iterator[_Row]:
    if not (chain := results.chain):
        yield r"$\log Z$ per site", _number((found := results.answer.values[LOG_Z]).value, found.error)
        return
    yield "energy per site", _number(chain.energy_per_site, chain.energy_error)
    if chain.gap is not None:
        yield "gap", _number(chain.gap, chain.gap_error or np.inf)


def _warnings(cft: ConformalData | None) -> list[str]:
    notes = ["The levels drift with the size."] if cft and cft.drifting else []
    return notes + (["These are the data of a nearby critical point."] if cft and cft.nearby else [])


def latex_table(source: Any) -> str:
    """A ``tabular`` with the error of each value's last digits in brackets, and no digit beyond those.

    Names and other text of yours are escaped, so they are set as they are.

    Parameters
    ----------
    source
        The results of a run, conformal data such as those of `finite_size_scaling`, exponents, an OPE table, or the
        result of `thermodynamics`.

    Returns
    -------
    str

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.report.latex_table(tm.finite_size_scaling(tm.models.ising(), ring_width=10)).splitlines()[4][:12]
    '$c$ & $0.500'
    """
    header = "", "value", "spin", "sector", "source"
    if isinstance(source, RunRecord):
        rows = (
            [*_conformal_rows(source.cft), *_exponent_rows(source.exponents)] if source.cft and source.exponents else []
        )
        return _tabular(
            header if rows else header[:2], [*rows, *_bulk_rows(source)], headline(source), _warnings(source.cft)
        )
    if isinstance(source, ConformalData):
        return _tabular(header, list(_conformal_rows(source)), notes=_warnings(source))
    if isinstance(source, Exponents):
        return _tabular(header[:2], _exponent_rows(source), notes=[source.doubt] if source.doubt else [])
    if isinstance(source, OperatorRecord):
        rows = [(*map(_text, names), _number(*found)) for names, found in source.nonzero().items()]
        return _tabular(("$a$", "$b$", "$c$", "$C_{abc}$"), rows)
    if isinstance(source, Thermodynamics):
        rows = [
            (f"${row['beta']:.8g}$", *(_number(row[x], row[f"{x}_error"]) for x in QUANTITIES), row["status"])
            for row in source.rows()
        ]
        return _tabular((r"$\beta$", r"$\log Z$", "$E$", "$S$", "$C$", "$m$", r"$\chi$", r"$\xi$", ""), rows)
    raise ValueError(f"latex_table takes the results of a run or parts of them, but got a {type(source).__name__}")
