"""Where the boundary engine starts, and with which of the MPO's charges."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core import InputWarning, warn
from ..infinite.vumps import (
    Frame,
    Iterate,
    State,
    VumpsSettings,
    charged_start,
    density_of,
    first_state,
    unbroken_moduli,
)
from .export import moduli_of, names_of, read_state

_CLEARLY_LOWER = 1e-7
"""In log Z per site."""


def start_from(psi: Any, frame: Frame) -> tuple[Frame, State]:
    """The boundary keeps the MPO's charges if `psi` has the same. Its cell may then be a multiple of the MPO's."""
    charges, maps = frame.row.charges, [into for into, _ in frame.vertical]
    keeps = bool(charges and hasattr(psi, "chinfo") and moduli_of(psi.chinfo) == charges.moduli)
    state = read_state(psi, keeps)
    maps *= max(len(state.left) // len(maps), 1) if keeps else 1
    tensors = state.left * (repeats := len(maps) // len(state.left))
    have, need = [tensor.shape[1] for tensor in tensors], [into.shape[1] for into in maps]
    if have != need:
        raise ValueError(f"psi has sites of dimensions {list(psi.dim)}, but the MPO's cell has {need}")
    dtype = np.result_type(frame.row.dtype, *tensors)
    tensors = [(into @ tensor).astype(dtype) for into, tensor in zip(maps, tensors, strict=True)]
    if not (charges and keeps):
        return frame, State.canonical(tensors)
    sectors = state.sectors.repeated(repeats)
    if not all(map(np.array_equal, sectors.sites, frame.in_users_basis(sectors).sites)):
        raise ValueError("the states of psi's sites have other charges than those of the MPO's")
    state = State.canonical(tensors, replace(sectors, sites=list(charges.vertical) * (len(maps) // len(frame.row))))
    rows = frame.row.for_state(charges, state)
    return frame.with_row(max(rows, key=lambda row: round(abs(row.around(state, 1e-9).value), 7))), state


class Starts:
    """A small state without charges shows the phase. Starts with charges follow it, and are checked against it."""

    def __init__(self, frame: Frame, settings: VumpsSettings) -> None:
        bases, self._frame, self._charges = [into for into, _ in frame.vertical], frame, frame.row.charges
        self._plain = first_state(frame.row, bases, settings, 1 if frame.origin.is_critical else None)
        self.notes: tuple[str, ...] = ()

    def _say(self, note: str) -> None:
        self.notes += (note,)
        warn(InputWarning(note))

    def best(self, settings: VumpsSettings) -> tuple[Frame, State]:
        if not (charges := self._charges):
            return self._frame, self._plain
        if found := charged_start(self._frame.row, charges, self._plain, settings):
            if (cell := len(found[0])) > len(self._frame.row):
                self.notes += (f"the charges need a cell of {cell} sites, so bands are folded by 2 pi / {cell}",)
            return self._frame.with_row(found[0]), found[1]
        self._charges, density = None, ", ".join(f"{x:.3f}" for x in density_of(self._plain, charges))
        self._say(f"no short cell holds the boundary's charge, of {density} per site, so it goes on without charges")
        return self._frame, self._plain

    def drop_broken_charges(self, frame: Frame, found: Iterate, settings: VumpsSettings) -> bool:
        """Whether there were any. A state that keeps them is a sum of ordered states, or in the wrong phase."""
        if not (self._charges and found.environments):
            return False
        plain = self._frame.log_z_per_site(self._frame.row.around(self._plain, 1e-10).value)
        is_lower = frame.log_z_per_site(found.environments.value) < plain - _CLEARLY_LOWER
        if not (found.state.branches > 1 or (is_lower and settings.chi_max > 2 * self._plain.chi)):
            return False
        before, after = self._charges.moduli, unbroken_moduli(self._plain, self._charges)
        after = (1,) * len(before) if after == before else after
        for name, old, new in zip(names_of(self._frame.origin.sites[0].leg.chinfo), before, after, strict=True):
            if new != old:
                self._say(
                    f"the symmetry {name} is broken, so the boundary "
                    + (f"keeps only Z{new} of it" if new > 1 else "does not carry its charge")
                )
        self._charges = replace(self._charges, moduli=after) if set(after) != {1} else None
        return True
