"""Parse a text table of ``left up right down weight`` rows, as spreadsheets, editors and Fortran save it."""

import math
import re
from collections.abc import Callable

import numpy as np

from ..core import Array, brief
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
_ERROR_CELL = re.compile(r"(?<![^\s,;|\"'])(#[¡¿]?[A-Z][A-Z/0_]*[!?]|#N/?[ADV]|#{3,}(?=[,;]))(?![^\s,;|\"'])")
"""What a spreadsheet shows for a formula that has failed, in any language. It looks like a comment."""
_PLAINLY_AN_ERROR = re.compile(r"#(REF!|DIV/0!|VALUE!|NAME\?|NUM!|N/A)")
_HIDE, _SHOW = str.maketrans("#!", "\uff03\uff01"), str.maketrans("\uff03\uff01", "#!")
UNSAVED_FORMULA = "#UNSAVED!"
_COLUMNS = ("left", "up", "right", "down", "weight")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Row = tuple[int, list[str]]
Place = Callable[[int, int], str]
"""Names a cell, given its line and its position from 0."""


def _cells(line: str) -> list[str]:
    """Split at semicolons, or else at blanks if that gives a row's cells, or else at commas."""
    line = line.strip().strip("|")
    if ";" in line.rstrip("; \t") or "|" in line:
        cells = re.split(r"[;|]", line)
    elif len(spaced := line.rstrip(";").split()) >= 4 and not any(c[0] == "," or c[-1] == "," for c in spaced):
        cells = spaced
    elif "," in line:
        cells = re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in line else ",", line.rstrip(";"))
    else:
        cells = spaced
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    return float(cell) if re.fullmatch(r"[+-]?(nan|inf|infinity)", cell, re.I) else parse_number(cell.replace(",", "."))


def _is_error(cell: str) -> bool:
    return bool(_ERROR_CELL.match(f"{cell},"))


def _row_with_errors(line: str) -> list[str] | None:
    """The cells, if this is a row of data in which a spreadsheet has put errors in place of numbers."""
    hidden, errors = _ERROR_CELL.subn(lambda error: error[0].translate(_HIDE), line)
    cells = [cell.translate(_SHOW) for cell in _cells(_COMMENT.sub("", hidden))] if errors else []
    values = [cell for cell in cells if _is_error(cell) or _number(cell) is not None]
    bare = len(values) == sum(map(bool, cells)) and any(map(_PLAINLY_AN_ERROR.match, values))
    return cells if any(map(_is_error, values)) and (len(values) > 3 or bare) else None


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
        if broken := _row_with_errors(line):
            rows.append((number, broken))
            continue
        cells = _cells(_COMMENT.sub("", line))
        named = _cells(_COMMENT.sub("", line.lstrip("#!%/ \t")))
        is_comment, numeric = not cells, sum(_number(cell) is not None for cell in cells)
        gappy = len(cells) > 4 and numeric == len(cells) - cells.count("")
        is_data = not is_comment and (numeric == len(cells) or numeric >= 3 or gappy)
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


def _matrix(rows: list[Row], place: Place) -> Array | None:
    """The rows as a matrix, if they are d² lines of d² numbers."""
    size = len(rows)
    if size < 4 or math.isqrt(size) ** 2 != size or any(len(cells) != size for _, cells in rows):
        return None
    _require_clear_decimals([(number, cell) for number, cells in rows for cell in cells])
    values = [[_number(cell) for cell in cells] for _, cells in rows]
    for (number, cells), row in zip(rows, values, strict=True):
        if None in row:
            raise ValueError(f"line {number}: {place(number, row.index(None))} {_fault(cells[row.index(None)])}")
    return np.array(values)


def _fault(cell: str) -> str:
    if cell == UNSAVED_FORMULA:
        return "has a formula with no saved value; open the workbook in a spreadsheet program and save it"
    if _is_error(cell):
        return f"holds the spreadsheet error {cell[:40]}"
    if not cell:
        return "is empty"
    return f"holds {'NaN' if cell.lower().lstrip('+-') == 'nan' else repr(cell[:40])}, which is not a finite number"


def _require_width(row: Row, columns: list[int], width: int, place: Place) -> None:
    """An error beside the table is no more than a comment."""
    number, cells = row
    faulty = [not cell or _is_error(cell) for cell in cells]
    count = max((k + 1 for k in range(len(cells)) if not faulty[k]), default=0)
    if max(columns) < count <= width:
        return
    hint = "; with commas between cells, a decimal comma is ambiguous" if count == width + 1 else ""
    if (first := [*faulty, True].index(True)) < max(count, width):
        hint = f"; {place(number, first)} {_fault([*cells, ''][first])}"
    raise ValueError(f"line {number}: expected {width} cells (left up right down weight), got {count}{hint}")


def _values(rows: list[Row], columns: list[int], width: int, place: Place) -> Array:
    values = np.zeros((len(rows), 5))
    for k, (number, cells) in enumerate(rows):
        _require_width((number, cells), columns, width, place)
        for n, column in enumerate(columns):
            value = _number(cells[column])
            if value is None or not math.isfinite(value):
                raise ValueError(f"line {number}: {place(number, column)} ({_COLUMNS[n]}) {_fault(cells[column])}")
            if n < 4 and (value < 0 or value != int(value)):
                raise ValueError(f"line {number}: the index {cells[column][:40]!r} is not a whole number from 0 or 1")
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


def _in_text(line: int, position: int) -> str:
    return f"cell {position + 1}"


def parse_table(text: str, place: Place = _in_text) -> tuple[Array, bool]:
    """The tensor or matrix, and whether a header named the legs. Entries that are not listed are zero."""
    rows, columns, width = _split(text)
    if not rows:
        raise ValueError("found no rows of the form: left up right down weight")
    if not columns and (matrix := _matrix(rows, place)) is not None:
        return matrix, False
    values = _values(rows, columns or list(range(5)), width, place)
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
        raise ValueError(f"the indices give shape {brief(tuple(sizes))}; the limit is {MAX_ENTRIES:,} entries")
    tensor = np.zeros(sizes)
    seen: dict[tuple[int, ...], int] = {}
    for (number, _), index, weight in zip(rows, indices[:, :4].astype(int).tolist(), values[:, 4], strict=True):
        if (first := seen.setdefault(tuple(index), number)) != number:
            raise ValueError(f"lines {first} and {number} both give a weight for the same indices")
        tensor[tuple(index)] = weight
    return tensor, columns is not None


def require_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"an array of shape {shape} is too large; the limit is {MAX_ENTRIES:,} entries")
