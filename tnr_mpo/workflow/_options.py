"""A run's options, checked before any work is done."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ..core import boundary_bytes, flow_bytes, require_choice, require_memory
from ..report import Results, RunSettings
from ..tnr.fit import FlowSettings
from ..tnr.fixed_point import LARGEST_DEFAULT_BOND_DIM


def split_options(options: Mapping[str, Any]) -> tuple[FlowSettings, RunSettings]:
    names = [[entry.name for entry in fields(cls)] for cls in (FlowSettings, RunSettings)]
    for key in options:
        require_choice("option", key, names[0] + names[1])
    flow, run = ({key: options[key] for key in part if key in options} for part in names)
    return FlowSettings(**flow), RunSettings(**run)


def check_limits(results: Results) -> None:
    """Refuse at once the sizes that would otherwise fail minutes into the run."""
    tensor, bond_dim = results.model.tensor, results.flow.settings.bond_dim
    if not results.chosen:
        require_memory("bond_dim", bond_dim, flow_bytes)
        require_memory("leg size", max(tensor.shape), flow_bytes)
    if results.settings.until == "boundary":
        legs = max(tensor.shape[0] * tensor.shape[1], min(bond_dim, LARGEST_DEFAULT_BOND_DIM) ** 4 // 4)
        require_memory("chi", results.settings.chi, lambda chi: boundary_bytes(chi, legs))
