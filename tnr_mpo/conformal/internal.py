"""What this folder offers the package's other folders besides its public names."""

from ._spectrum import spin_text

__all__ = ["spin_text"]
