"""What the subcommands of ``tnr-mpo`` do, and the run files that they read."""

from ._commands import COMMANDS

__all__ = ["COMMANDS"]
