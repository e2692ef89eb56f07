"""Text, JSON and HTML for showing results. The package's own words are ASCII, which every console and file takes."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import is_dataclass
from html import escape
from typing import Any

import numpy as np

_DOUBLE_DIGITS = 1e-15


def printable(text: str) -> str:
    """With escapes for those characters of a user's names that standard output cannot show."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def flagged(title: str, converged: bool) -> str:
    return title if converged else f"{title}, NOT CONVERGED"


def bracketed(value: complex, error: float) -> str:
    """Such as 0.12503(4). The error is rounded up to one digit, or to two if the first is 1."""
    if isinstance(value, complex):
        return f"{bracketed(value.real, error)} {'-' if value.imag < 0 else '+'} {bracketed(abs(value.imag), error)}i"
    if not (math.isfinite(value) and math.isfinite(error)):
        return f"{value:.3g}(?)" if math.isfinite(value) else "?"
    if not (error := max(error, _DOUBLE_DIGITS * abs(value))):
        return "0"
    # The margin keeps an error of 0.003 from becoming 0.004 by its rounding.
    error *= 1 - 1e-9
    decimals = -math.floor(math.log10(error / 1.9))
    units, rounded = math.ceil(error * 10.0**decimals), round(value, decimals) + 0.0
    if units == 10:
        decimals, units, rounded = decimals - 1, 1, round(value, decimals - 1) + 0.0
    if decimals <= 0:
        return f"{rounded:.0f}({units * 10**-decimals})"
    return f"{rounded:.{decimals}f}({units})"


def _for_json(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, complex):
        return {"real": value.real, "imag": value.imag}
    return vars(value) if is_dataclass(value) else str(value)


def as_json(value: Any, **options: Any) -> str:
    """NumPy's numbers, strings and arrays are written as Python's, and anything else that JSON lacks as its text."""
    return json.dumps(value, default=_for_json, **options)


class Table(str):
    """Text that keeps its cells, for `as_html`."""

    heading: str
    cells: list[list[str]]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in cells]
    result = Table("\n".join([title, *lines] if title else lines))
    result.heading, result.cells = title, cells
    return result


def as_html(parts: Iterable[str]) -> str:
    """Tables and paragraphs. All text is escaped, since it holds the user's names."""
    html = []
    for part in parts:
        if text := part.heading if isinstance(part, Table) else part:
            html.append("<p>" + escape(text).replace("\n", "<br>") + "</p>")
        if isinstance(part, Table):
            tags = ["th"] + ["td"] * (len(part.cells) - 1)
            rows = (
                "".join(f"<{tag}>{escape(x)}</{tag}>" for x in row) for tag, row in zip(tags, part.cells, strict=True)
            )
            html.append("<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>")
    return "\n".join(html)


class Shown:
    """Jupyter shows what `repr` prints, with real tables."""

    def _repr_html_(self) -> str:
        return as_html([self.__repr__()])
