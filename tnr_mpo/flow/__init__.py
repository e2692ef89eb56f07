"""The TNR+ flow: the step, the loop and the verdict."""

from .._compatibility import keep_released_names
from ..fit import FlowSettings
from ..network import Block, Ring
from ._flow import Flow, coarse_grain
from ._phase import Phase
from ._step import Step

__all__ = ["Block", "Flow", "FlowSettings", "Phase", "Ring", "Step", "coarse_grain"]

keep_released_names(globals())
