"""The symmetry sector of a level."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ._sealed import Sealed

_CHARGE = re.compile(r"(?P<name>\S+)=(?P<pair>\+-)?(?P<value>[+-]?\d+)(/(?P<modulus>\d+))?")
_TRIVIAL = ("even", "invariant")


class QuantumNumber(NamedTuple):
    """An abelian charge, counted from the vacuum's. A `modulus` of 0 stands for U(1).

    One that was found in a tensor has no `name`. A real level that holds a charge and its conjugate `is_pair`.
    """

    value: int
    modulus: int = 0
    name: str = ""
    is_pair: bool = False

    def __str__(self) -> str:
        if self.modulus and not self.name:
            return f"q={self.value}/{self.modulus}"
        value = f"{self.value:+d}" if self.value and not self.modulus else str(self.value)
        return f"{self.name or 'Q'}=+-{value}" if self.is_pair else f"{self.name or 'Q'}={value}"


@dataclass(frozen=True)
class Sector:
    """Its text is such as ``"N=+1 odd k=1/2"``.

    Attributes
    ----------
    charges
        The abelian ones.
    representations
        The name of its representation of each group of permutations, such as ``"odd"`` or ``"Z3=1"``.
    momentum
        The lattice momentum near which it lies, such as ``"1/2"`` of 2π or ``"+2kF"``; empty for none.
    """

    charges: tuple[QuantumNumber, ...] = ()
    representations: tuple[str, ...] = ()
    momentum: str = ""

    def __str__(self) -> str:
        words = [*map(str, self.charges), *self.representations]
        return " ".join([*words, f"k={self.momentum}"] if self.momentum else words)

    @classmethod
    def of(cls, text: str) -> "Sector":
        """For the text that a file holds or a user gives. Words that are no charges count as representations."""
        charges, others, momentum = list[QuantumNumber](), list[str](), ""
        for word in text.split():
            if word.startswith("k="):
                momentum = word[2:]
            elif not others and (charge := _charge_in(word)):
                charges.append(charge)
            else:
                others.append(word)
        return cls(tuple(charges), tuple(others), momentum)

    @property
    def is_invariant(self) -> bool:
        is_trivial = all(name in _TRIVIAL or name.endswith("=0") for name in self.representations)
        return is_trivial and not self.momentum and not any(charge.value for charge in self.charges)


def _charge_in(word: str) -> QuantumNumber | None:
    """The text of a named charge shows only whether it is a U(1) charge, so any other gets the modulus -1."""
    if not (found := _CHARGE.fullmatch(word)) or re.fullmatch(r"Z\d+", found["name"]):
        return None
    name = "" if found["name"] in ("Q", "q") else found["name"]
    modulus = int(found["modulus"] or (-1 if name and found["value"][0] not in "+-0" else 0))
    charge = QuantumNumber(int(found["value"]), modulus, name, bool(found["pair"]))
    return charge if str(charge) == word else None


@dataclass(frozen=True, eq=False, repr=False)
class WithSectors(Sealed):
    """For results that list their `sectors` as text. Methods give the `_sectors` themselves, and only the text of a
    file or a user is read."""

    _sectors: tuple[Sector, ...] = field(default=(), kw_only=True)

    def _list_sectors(self, count: int) -> None:
        own = vars(self)
        texts = own["sectors"] if any(own["sectors"]) else map(str, self._sectors)
        own["sectors"] = texts = (*texts, *[""] * count)[:count]
        fits = tuple(map(str, self._sectors[:count])) == texts
        own["_sectors"] = self._sectors[:count] if fits else tuple(map(Sector.of, texts))


def sectors_of(result: WithSectors) -> tuple[Sector, ...]:
    return result._sectors
