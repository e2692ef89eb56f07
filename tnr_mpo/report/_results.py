"""A run's record as the user gets it, able to show itself."""

from typing import Any

from ._record import RunRecord
from ._summary import summary
from ._text import describe


class Results(RunRecord):
    __doc__ = RunRecord.__doc__

    def summary(self) -> dict[str, Any]:
        """The contents of ``results.json``."""
        return summary(self)

    def __repr__(self) -> str:
        return describe(self)
