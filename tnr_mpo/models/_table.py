"""Parse a text table of ``left up right down weight`` rows, as spreadsheets, editors and Fortran save it."""

import math
import re

import numpy as np

from ..support import Array
from ._text import parse_number

MAX_ENTRIES = 64**4

_LEGS = (("left", "l", "west"), ("up", "u", "top", "north"), ("right", "r", "east"), ("down", "d", "bottom", "south"))
_WEIGHT_NAMES = ("weight", "w", "weights", "value")
_WEIGHTS = re.compile(
    r"weight|boltzmann|exp\b|gewicht|poids|peso|^(w|wt|a|t|val|values?|entry|element|tensor|factor)(\W.*|_.*)?$", re.I
)
_NO_WEIGHTS = re.compile(r"energ|hamilt|(?<![a-z])(log|ln)(w|z|weights?)?(?![a-z])|^\W*(beta\W?)?[eh]$", re.I)
_INDEX = re.compile(r"[a-z]|(i|s|x|n|idx|index|leg|spin|state|sigma)_?[\da-z]?", re.I)
_COMMENT = re.compile(r"(#|!|//|^\s*%|\s%\s*[^\s,;]).*")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Row = tuple[int, list[str]]


def _cells(line: str) -> list[str]:
    """Split at semicolons, or else at blanks if that gives a row's cells, or else at commas."""
    line = line.strip().strip("|")
    if ";" in line.rstrip("; \t") or "|" in line:
        cells = re.split(r"[;|]", line)
    elif len(spaced := line.rstrip(";").split()) >= 4 and not any(c[0] == "," or c[-1] == "," for c in spaced):
        cells = spaced
    elif "," in line:
        cells = re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line.rstrip(";"))
    else:
        cells = spaced
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    return float(cell) if re.fullmatch(r"[+-]?(nan|inf|infinity)", cell, re.I) else parse_number(cell.replace(",", "."))


def names_no_weights(name: str) -> bool:
    """Whether a column or array of this name holds energies or logarithms."""
    return bool(_NO_WEIGHTS.search(name)) and "exp" not in name.lower()


def _names_weights(name: str) -> bool:
    return bool(_WEIGHTS.search(name)) and not names_no_weights(name)


def _header(cells: list[str]) -> list[int] | None:
    """The position of each of the five columns, if these cells name them all."""
    found = [[k for k, name in enumerate(cells) if name.lower() in aliases] for aliases in _LEGS]
    weights = [k for k, name in enumerate(cells) if name.lower() in _WEIGHT_NAMES]
    found.append(weights or [k for k, name in enumerate(cells) if _names_weights(name)])
    return [places[0] for places in found] if all(len(places) == 1 for places in found) else None


def _check_heading(number: int, cells: list[str]) -> None:
    """Refuse a line above the data that names its columns, but not as legs in their order and then weights."""
    legs = [any(cell.lower() in aliases for aliases in _LEGS) for cell in cells]
    if len(cells) < 5 or not (sum(legs) >= 3 or all(_INDEX.fullmatch(cell) for cell in cells[:4])):
        return
    others = [cell for cell, is_leg in zip(cells, legs, strict=True) if not is_leg] if sum(legs) == 4 else cells[4:]
    # Among blanks, the words of one name count as several cells.
    if not _names_weights(name := " ".join(others)) and (len(cells) == 5 or names_no_weights(name)):
        raise ValueError(
            f"line {number}: the header names the values {name[:40]!r}, but a table must hold Boltzmann weights; "
            "if they are weights, name the column weight, and if they are energies, save exp(-beta * energy)"
        )


def _misplaces_a_leg(cells: list[str]) -> bool:
    aliases = (*_LEGS, _WEIGHT_NAMES)
    if "".join(cells[:4]).lower() == "ijkl":
        return False
    return len(cells) == 5 and any(
        c.lower() in a and n != k for k, a in enumerate(aliases) for n, c in enumerate(cells)
    )


def _split(text: str) -> tuple[list[Row], list[int] | None, int]:
    """The data rows with their line numbers, the header's column positions, and the cells in a row."""
    rows: list[Row] = []
    columns, width = None, 5
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        cells = _cells(_COMMENT.sub("", line))
        named = _cells(_COMMENT.sub("", line.lstrip("#!%/ \t")))
        is_comment, numeric = not cells, sum(_number(cell) is not None for cell in cells)
        is_data = not is_comment and (numeric == len(cells) or numeric >= 3)
        if not is_data and not (rows and is_comment):
            header = _header(named)
            if not header or names_no_weights(" ".join(named[4:])) and header[4] > 4 and not re.search("[,;|\t]", line):
                _check_heading(number, named)
            elif not is_comment or len(named) == 5:
                if rows and header != (columns or list(range(5))):
                    raise ValueError(f"line {number}: a second header orders the columns differently")
                columns, width = header, len(named)
                continue
        if is_comment or not re.search(r"\w", "".join(cells)):
            continue
        if rows or is_data:
            rows.append((number, cells))
        elif _misplaces_a_leg(cells):
            columns = []
    if columns == []:
        raise ValueError("the header is ambiguous; name the columns left, up, right, down and weight")
    return rows, columns, width


def _matrix(rows: list[Row]) -> Array | None:
    """The rows as a matrix, if they are d² lines of d² numbers."""
    size = len(rows)
    if size < 4 or math.isqrt(size) ** 2 != size or any(len(cells) != size for _, cells in rows):
        return None
    _require_clear_decimals([(number, cell) for number, cells in rows for cell in cells])
    values = [[_number(cell) for cell in cells] for _, cells in rows]
    return None if any(None in row for row in values) else np.array(values)


def _values(rows: list[Row], columns: list[int], width: int) -> Array:
    values = np.zeros((len(rows), 5))
    for k, (number, cells) in enumerate(rows):
        if not max(columns) < len(cells) <= width:
            hint = "; with commas between cells, a decimal comma is ambiguous" if len(cells) == width + 1 else ""
            raise ValueError(
                f"line {number}: expected {width} cells (left up right down weight), got {len(cells)}{hint}"
            )
        for n, column in enumerate(columns):
            value = _number(cells[column])
            if value is None or not math.isfinite(value):
                what = "NaN" if value != value else f"{cells[column][:40]!r}"
                raise ValueError(f"line {number}: {what} is not a finite number")
            if n < 4 and (value < 0 or value != int(value)):
                raise ValueError(f"line {number}: the index {cells[column]!r} is not a whole number from 0 or 1")
            values[k, n] = value
    _require_clear_decimals([(number, cells[columns[4]]) for number, cells in rows])
    return values


def _require_clear_decimals(weights: list[tuple[int, str]]) -> None:
    commas = [(number, cell) for number, cell in weights if "," in cell]
    if commas and any("." in cell for _, cell in weights):
        raise ValueError(f"line {commas[0][0]}: weights with both decimal commas and points are ambiguous")
    if commas and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        raise ValueError(
            f"line {commas[0][0]}: {commas[0][1]!r} is ambiguous, a decimal comma or a thousands separator; "
            "write it with a decimal point, or with a fourth decimal"
        )


def parse_table(text: str) -> tuple[Array, bool]:
    """The tensor or matrix, and whether a header named the legs. Entries that are not listed are zero."""
    rows, columns, width = _split(text)
    if not rows:
        raise ValueError("found no rows of the form: left up right down weight")
    if not columns and (matrix := _matrix(rows)) is not None:
        return matrix, False
    values = _values(rows, columns or list(range(5)), width)
    indices = values[:, :4] - min(values[:, :4].min(), 1)
    if columns:
        indices = np.hstack([indices, indices])
        sizes = [int(indices[:, k : k + 3 : 2].max()) + 1 for k in range(4)]
    else:
        # The leg order is not known yet, so all legs get one size; unused states do no harm.
        sizes = [int(indices.max()) + 1] * 4
        tight = [int(column.max()) + 1 for column in indices.T]
        sizes = tight if len(rows) == math.prod(tight) else sizes
    if math.prod(sizes) > MAX_ENTRIES:
        raise ValueError(f"the indices give shape {tuple(sizes)}; the limit is {MAX_ENTRIES:,} entries")
    tensor = np.zeros(sizes)
    seen: dict[tuple[int, ...], int] = {}
    for (number, _), index, weight in zip(rows, indices[:, :4].astype(int).tolist(), values[:, 4], strict=True):
        if (first := seen.setdefault(tuple(index), number)) != number:
            raise ValueError(f"lines {first} and {number} both give a weight for the same indices")
        tensor[tuple(index)] = weight
    return tensor, columns is not None
