"""A run's record as the user gets it, able to show itself."""

from typing import Any

from ..support import as_html, printable
from ._record import RunRecord
from ._summary import summary
from ._text import parts_of


class Results(RunRecord):
    __doc__ = RunRecord.__doc__

    def summary(self) -> dict[str, Any]:
        """The contents of ``results.json``."""
        return summary(self)

    def __repr__(self) -> str:
        return printable("\n\n".join(parts_of(self)))

    def _repr_html_(self) -> str:
        return as_html(parts_of(self))
