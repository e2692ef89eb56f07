"""The TNR+ flow: the step, the loop and the verdict."""

from .._compatibility import keep_released_names
from ..fit import FlowSettings
from ..network import Block, Loop
from ..support import Phase
from ._flow import Flow
from ._step import Step

Ring = Loop
"""The name under which it was released."""

__all__ = ["Block", "Flow", "FlowSettings", "Loop", "Phase", "Ring", "Step"]

keep_released_names(globals())
