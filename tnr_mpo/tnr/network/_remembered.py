"""Measurements on a block that are made once, and kept for as long as the block is."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from ._block import Block

_Measurement = TypeVar("_Measurement", bound=Callable[..., Any])


def once_per_block(measure: _Measurement) -> _Measurement:
    """For a function of a block and of further positional arguments. Callers must not change what it returns."""
    kept: WeakKeyDictionary[Block, dict[tuple[Any, ...], Any]] = WeakKeyDictionary()

    @wraps(measure)
    def remembered(block: Block, *arguments: Any) -> Any:
        known = kept.setdefault(block, {})
        if arguments not in known:
            known[arguments] = measure(block, *arguments)
        return known[arguments]

    return cast(_Measurement, remembered)
