"""Turn a sheet of an ``.xlsx`` workbook into a text table. Formulas give the values that were saved with them."""

import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import compress, count
from operator import is_not
from pathlib import Path
from typing import Any

from ..core import require_choice
from ._table import MAX_ENTRIES, UNSAVED_FORMULA, Place
from ._text import MAX_TEXT_BYTES

_LONGEST_GAP = 100
"""Empty cells in a row of a table. A cell beyond those is a stray one, and would pad every row to its own column."""


def _name(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"cell {get_column_letter(column + 1)}{row}"


def _rows(sheet: Any, values_only: bool) -> Iterator[tuple[Any, ...]]:
    # Some programs state the sheet's size wrongly.
    sheet.reset_dimensions()
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        if (cells := cells + len(row)) > 2 * MAX_ENTRIES:
            raise ValueError(f"this sheet is too large, or formatted as far as {_name(number, len(row) - 1)}")
        yield row


def _text(written: object, saved: Any) -> str:
    """A formula that gives empty text has the type of text, and one that was never computed has none."""
    if saved.value is None:
        return UNSAVED_FORMULA if written is not None and saved.data_type == "n" else ""
    return " ".join(str(saved.value).replace(";", " ").replace("|", " ").split())


def _texts(as_written: Any, as_saved: Any) -> Iterator[list[str]]:
    for number, (written, saved) in enumerate(zip(_rows(as_written, True), _rows(as_saved, False), strict=True), 1):
        filled = list(compress(count(), map(is_not, written, [None] * len(written))))
        if filled and filled[-1] - len(filled) > _LONGEST_GAP:
            raise ValueError(f"{_name(number, filled[-1])} lies far from the table; delete it, or move the table to A1")
        yield [_text(written[k], saved[k]) for k in range(max(filled, default=-1) + 1)]


def read_sheet(path: Path, key: str | None) -> tuple[str, Place]:
    """The text, and what the spreadsheet calls each of its cells."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 5 * MAX_TEXT_BYTES:
            raise ValueError("this workbook is too large; save the tensor as .npy")

    def opened(values: bool) -> Any:
        return closing(openpyxl.load_workbook(path, read_only=True, data_only=values, keep_links=False))

    try:
        with opened(False) as written, opened(True) as saved:
            sheets = [sheet.title for sheet in written.worksheets]
            if key is None:
                used = [x for x in sheets if any(row.count(None) < len(row) for row in _rows(written[x], True))]
                if len(used) != 1:
                    several = f"several sheets are in use ({', '.join(used)}); choose one with key"
                    raise ValueError(several if used else "it is empty")
                key = used[0]
            rows = list(_texts(written[require_choice("sheet", key, sheets)], saved[key]))
    except (KeyError, TypeError, SyntaxError) as error:
        raise EOFError(error) from None
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in rows if sum(map(bool, row)) > 3), default=0)
    return "\n".join(";".join(row[margin:]) for row in rows), lambda line, position: _name(line, margin + position)
