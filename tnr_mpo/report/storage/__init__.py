"""Results in files."""

from ._files import claimed, make_folder, remove_partial, replacing, write_figure, write_table, write_text
from ._storage import load, save

__all__ = [
    "claimed",
    "load",
    "make_folder",
    "remove_partial",
    "replacing",
    "save",
    "write_figure",
    "write_table",
    "write_text",
]
