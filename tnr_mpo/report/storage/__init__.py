"""Results in files."""

from ._atomic import make_folder, remove_partial, replacing, write_text
from ._lock import claimed
from ._storage import load, save

__all__ = ["claimed", "load", "make_folder", "remove_partial", "replacing", "save", "write_text"]
