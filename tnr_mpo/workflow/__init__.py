"""Runs, scans, searches and the commands, which put the other layers to work."""

from ._bisection import CriticalPoint, find_critical_point
from ._commands import COMMANDS
from ._run import run
from ._scan import scan

__all__ = ["COMMANDS", "CriticalPoint", "find_critical_point", "run", "scan"]
