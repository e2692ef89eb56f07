"""A run's record as the user gets it, able to show itself."""

from typing import Any

from ..core import as_html, printable
from ._record import RunRecord
from ._summary import summary
from ._text import first_screen, headline, sections


class Results(RunRecord):
    __doc__ = RunRecord.__doc__

    def summary(self) -> dict[str, Any]:
        """All numbers of the run, as plain values.

        Returns
        -------
        dict
            The contents of ``results.json``.
        """
        return summary(self)

    def details(self) -> str:
        """What printing the results leaves out: the theory's fields, exponents, operators and each method's own data.

        Returns
        -------
        str
            All tables, as ``--verbose`` prints them.
        """
        parts = [headline(self)]
        for heading, own in sections(self).items():
            parts += [f"== {heading}", *own] if own else []
        return printable("\n\n".join(parts))

    def __repr__(self) -> str:
        return printable("\n\n".join(first_screen(self)))

    def _repr_html_(self) -> str:
        return as_html(first_screen(self))
