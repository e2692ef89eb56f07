"""Parse a text table of ``left up right down weight`` rows, as spreadsheets, editors and Fortran save it."""

import codecs
import math
import re

import numpy as np

from .._types import Array

MAX_ENTRIES = 64**4

_COLUMNS = (
    ("left", "l", "west"),
    ("up", "u", "top", "north"),
    ("right", "r", "east"),
    ("down", "d", "bottom", "south"),
    ("weight", "w", "weights", "value"),
)
_COMMENT = re.compile(r"(#|!|//|^\s*%|\s%\s*[^\s,;]).*")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+|[+-]\d{3})?|[+-]?(nan|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

Row = tuple[int, list[str]]


def decode(data: bytes) -> str:
    marks = (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    )
    encoding = next((name for mark, name in marks if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise ValueError(f"it is not valid {encoding.upper()} text, and may be truncated") from None
        text = data.decode("latin-1")
    if "\0" in text:
        raise ValueError("it is a binary file of no known format")
    return text.replace("\ufeff", "").replace("\u2212", "-").rstrip("\x1a")


def _cells(line: str) -> list[str]:
    """Split at semicolons, or else at blanks if that gives five cells, or else at commas."""
    line = line.strip().strip("|")
    if ";" in line.rstrip("; \t") or "|" in line:
        cells = re.split(r"[;|]", line)
    elif len(spaced := line.rstrip(";").split()) >= 5 and not any(c[0] == "," or c[-1] == "," for c in spaced):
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
    cell = cell.lower().replace(",", ".")
    if not _NUMBER.fullmatch(cell):
        return None
    # Fortran drops the letter from exponents of three digits.
    return float(re.sub(r"(?<=[\d.])(?=[+-])", "e", cell.replace("d", "e")))


def _header(cells: list[str]) -> list[int] | None:
    """The position of each of the five columns, if these cells name them all."""
    names = [cell.lower() for cell in cells]
    found = [[k for k, name in enumerate(names) if name in aliases] for aliases in _COLUMNS]
    return [places[0] for places in found] if all(len(places) == 1 for places in found) else None


def _split(text: str) -> tuple[list[Row], list[int] | None, int]:
    """The data rows with their line numbers, the header's column positions, and the cells in a row."""
    rows: list[Row] = []
    columns, width = None, 5
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        cells = _cells(_COMMENT.sub("", line))
        named = _cells(_COMMENT.sub("", line.lstrip("#!%/ \t")))
        is_comment = not cells
        if (header := _header(named)) and not (is_comment and (rows or len(named) != 5)):
            if rows and header != (columns or list(range(5))):
                raise ValueError(f"line {number}: a second header orders the columns differently")
            columns, width = header, len(named)
            continue
        if is_comment or not re.search(r"\w", "".join(cells)):
            continue
        numeric = sum(_number(cell) is not None for cell in cells)
        if rows or numeric == len(cells) or numeric >= 3:
            rows.append((number, cells))
        elif len(cells) == 5 and any(
            c.lower() in a and n != k for k, a in enumerate(_COLUMNS) for n, c in enumerate(cells)
        ):
            columns = []
    if columns == []:
        raise ValueError("the header is ambiguous; name the columns left, up, right, down and weight")
    return rows, columns, width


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
    """The tensor, and whether a header named the legs. Entries that are not listed are zero."""
    rows, columns, width = _split(text)
    if not rows:
        raise ValueError("found no rows of the form: left up right down weight")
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
