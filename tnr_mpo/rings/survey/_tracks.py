"""Labels by which a level is followed from one width to the next. Levels with different labels may cross."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ...core import QuantumNumber, Sector
from ..exact import UNDEFINED, RingSector, SectorLevels


class Label(NamedTuple):
    """A sector as seen from the ground state's. Its momentum is 2π (sublattice / period + spin / width)."""

    charges: tuple[int, ...]
    sublattice: int
    spin: int
    phases: tuple[int, ...]


Track = tuple[Label, int]
"""With the rank among the levels of that label."""


@dataclass(frozen=True)
class Labelling:
    """`moduli` and `names` are those of the charges, and `orders` those of the other symmetries.

    The first `permutations` of those act on the sites, and a further one is the reflection. A complex row or
    Hamiltonian `is_chiral`, and `is_complex` if it is not Hermitian either.
    """

    moduli: tuple[int, ...]
    names: tuple[str, ...]
    orders: tuple[int, ...]
    permutations: int
    is_chiral: bool = False
    is_complex: bool = False

    def _difference(self, sector: RingSector, ground: RingSector) -> tuple[tuple[int, ...], tuple[int, ...]]:
        charges = zip(sector.charges, ground.charges, self.moduli, strict=True)
        phases = zip(sector.phases, ground.phases, self.orders, strict=True)
        return (
            tuple((own - base) % n if n else own - base for own, base, n in charges),
            tuple(own if UNDEFINED in (own, base) else (own - base) % n for own, base, n in phases),
        )

    def label(self, sector: RingSector, ground: RingSector, width: int, period: int) -> Label:
        charges, phases = self._difference(sector, ground)
        zone = width // period
        sublattice, spin = divmod(sector.momentum - ground.momentum + zone // 2, zone)
        return Label(charges, sublattice % period, spin - zone // 2, phases)

    def tracks(self, levels: SectorLevels, period: int) -> list[Track]:
        seen: Counter[Label] = Counter()
        found = []
        for sector in levels.sectors:
            label = self.label(sector, levels.sectors[0], levels.width, period)
            found.append((label, seen[label]))
            seen[label] += 1
        return found

    def following(self, before: RingSector, last: RingSector, widths: tuple[int, int, int]) -> RingSector | None:
        """The ground state's sector at the third width, if every further cell adds to it what the last one did."""
        charges, phases = self._difference(last, before)
        momentum = (2 * last.momentum * widths[0] - before.momentum * widths[1]) * widths[2] / (widths[0] * widths[1])
        if not momentum.is_integer():
            return None
        steps = zip(last.charges, charges, self.moduli, strict=True)
        turns = zip(last.phases, phases, self.orders, strict=True)
        return RingSector(
            tuple((own + step) % n if n else own + step for own, step, n in steps),
            int(momentum) % widths[2],
            tuple(own if own == UNDEFINED else (own + turn) % n for own, turn, n in turns),
        )

    def sectors(self, labels: list[Label], period: int) -> tuple[Sector, ...]:
        """Laws that the user has not named are shown only if they tell levels apart."""
        laws = [n for n in range(len(self.moduli)) if any(label.charges[n] for label in labels)]
        return tuple(self._sector(label, period, range(len(self.names)) if self.names else laws) for label in labels)

    def _sector(self, label: Label, period: int, laws: Iterable[int]) -> Sector:
        charges = [QuantumNumber(label.charges[n], self.moduli[n], self.names[n] if self.names else "") for n in laws]
        representations = [
            ("even", "odd")[phase] if order == 2 else f"Z{order}={phase}"
            for phase, order in zip(label.phases[: self.permutations], self.orders, strict=False)
            if phase != UNDEFINED
        ]
        return Sector(
            tuple(charges), tuple(representations), f"{label.sublattice}/{period}" if label.sublattice else ""
        )
