"""The sound modes of exact rings, for a chain that conserves a number."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, cast

from ...core import OutOfTimeError
from ...core.evidence import Evidence, LiquidData
from ...models import Chain
from ...rings import evidence_of_liquid
from ...rings.liquid import QUICK_PASSES, liquid_passes
from .._method import Hints, Method, Plan, Progress, Record, Task, Urgency


@dataclass(frozen=True, eq=False)
class _Liquid:
    _liquid: LiquidData | None


class SoundModes(Method[_Liquid]):
    """If its quick passes show no liquid, the dear ones wait for the infinite row, which may make them needless."""

    source, stages, state_class = "rings", ("sound modes", "wider sound modes"), _Liquid

    def __init__(self, task: Task, record: Record[_Liquid], progress: Progress) -> None:
        super().__init__(task, record, progress)
        self._passes: Iterator[LiquidData | None] | None = None
        self._adopt(self.state._liquid)

    @staticmethod
    def applies(task: Task) -> bool:
        return isinstance(task.model, Chain) and not (task.model.parts or task.is_complex) and task.wants_rings

    def hints(self) -> Mapping[str, Any]:
        return {"liquid": self.state._liquid}

    def plan(self, hints: Hints) -> Plan | None:
        if hints.is_gapped or "wider sound modes" in self.log.done or self.log.has_stopped("sound modes"):
            return None
        # Where the levels have the answer, a quick search adds the Luttinger parameter.
        is_quick = bool(hints.ring_levels and not hints.ring_levels.drifting)
        if "sound modes" not in self.log.done:
            return Plan("sound modes", Urgency.SOUND_MODES, partial(self._search, is_quick, QUICK_PASSES))
        search = partial(self._search, is_quick, None)
        if self.state._liquid or is_quick:
            return Plan("wider sound modes", Urgency.SOUND_MODES, search)
        has_row_data = "boundary" in hints.evidence and hints.evidence["boundary"].cft
        return None if has_row_data else Plan("wider sound modes", Urgency.WIDER_SOUND_MODES, search)

    def _search(self, is_quick: bool, most: int | None) -> None:
        task, earlier = self.task, self.state._liquid
        if self._passes is None:
            self._passes = liquid_passes(cast(Chain, task.model), task.settings.count, task.ring_accuracy, is_quick)
        try:
            for found in islice(self._passes, most):
                self._adopt(found)
                self.progress(f"sound modes of up to {found.widths[-1]} tensors" if found else "sound modes", 1, 1)
        except OutOfTimeError:
            # A search that is taken up again starts over, and may be cut before it has got as far.
            if earlier and not (self.state._liquid and self.state._liquid.widths[-1] >= earlier.widths[-1]):
                self._adopt(earlier)
            raise

    def _adopt(self, liquid: LiquidData | None) -> None:
        self.state = _Liquid(liquid)
        self.evidence = evidence_of_liquid(liquid, self.task.model) if liquid else Evidence(source=self.source)
