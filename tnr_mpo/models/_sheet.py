"""Turn a sheet of an ``.xlsx`` workbook into a text table. Formulas give the values that were saved with them."""

import zipfile
from contextlib import closing
from pathlib import Path

from ..support import require_choice
from ._text import MAX_TEXT_BYTES


def _text(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell).replace(";", " ").replace("|", " ").split())


def read_sheet(path: Path, key: str | None) -> str:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 5 * MAX_TEXT_BYTES:
            raise ValueError("this workbook is too large; save the tensor as .npy")
    try:
        with closing(openpyxl.load_workbook(path, read_only=True, data_only=True, keep_links=False)) as book:
            sheets = {}
            for sheet in book.worksheets:
                # Some programs state the sheet's size wrongly.
                sheet.reset_dimensions()
                sheets[sheet.title] = [list(map(_text, row)) for row in sheet.iter_rows(values_only=True)]
    except (KeyError, TypeError, SyntaxError) as error:
        raise EOFError(error) from None
    used = [name for name, rows in sheets.items() if any(map(any, rows))]
    if key is None and len(used) != 1:
        raise ValueError(
            f"several sheets are in use ({', '.join(used)}); choose one with key" if used else "it is empty"
        )
    rows = sheets[require_choice("sheet", used[0] if key is None else key, sheets)]
    margin = min((next(k for k, cell in enumerate(row) if cell) for row in rows if sum(map(bool, row)) > 3), default=0)
    return "\n".join(";".join(row[margin:]) for row in rows)
