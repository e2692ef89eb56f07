"""Read a run or a scan from a YAML file. It holds plain values only; nothing in it is evaluated."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from ..models.internal import parse_number, read_text
from ..support import require_choice

_ALIASES = {"model_params": "parameters", "D": "bond_dim"}
_NAMES = ("model", "out", "key", "leg_order")
"""These stay text, even if they look like numbers."""
_WORDS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_NOTHING = ("null", "~", "")
_LARGEST_FILE = 1_000_000


def number_or_text(text: str) -> Any:
    """YAML 1.1 reads 1e-3 as text and 010 as eight, so numbers are recognised here instead."""
    if re.fullmatch(r"[+-]?\d+", text, re.A):
        return int(text)
    return text if (number := parse_number(text)) is None else number


def _value(node: yaml.Node, depth: int, is_name: bool = False) -> Any:
    line = f"line {node.start_mark.line + 1}"
    if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
        raise ValueError(f"{line}: the tag {node.tag} is not allowed, since nothing in a run file is evaluated")
    if isinstance(node, yaml.ScalarNode):
        text = node.value.strip()
        if not node.style and text.lower() in _NOTHING:
            return None
        return text if is_name else _WORDS.get(text.lower(), number_or_text(text))
    if isinstance(node, yaml.SequenceNode) and all(isinstance(item, yaml.ScalarNode) for item in node.value):
        return [_value(item, depth) for item in node.value]
    if not isinstance(node, yaml.MappingNode) or depth > 1:
        raise ValueError(f"{line}: this is nested more deeply than a run file can be")
    mapping = {}
    for key, item in node.value:
        name = str(key.value).strip()[:100] if isinstance(key, yaml.ScalarNode) else "?"
        name = _ALIASES.get(name, name) if depth == 0 else name
        if name in mapping:
            raise ValueError(f"line {key.start_mark.line + 1}: {name!r} is given twice")
        mapping[name] = _value(item, depth + 1, depth == 0 and name in _NAMES)
    return mapping


def read_run_file(path: Path, keys: Collection[str]) -> dict[str, Any]:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise ValueError("a run file may have at most 1 MB")
        node = yaml.compose(read_text(path), yaml.SafeLoader)
        if not isinstance(node, yaml.MappingNode):
            raise ValueError("expected lines of the form 'key: value'")
        values = {require_choice("key", key, keys): value for key, value in _value(node, 0).items()}
        if not isinstance(values.get("model"), str):
            raise ValueError("the key 'model' must name a built-in model or a file of weights")
        if not isinstance(values.get("parameters") or {}, dict):
            raise ValueError("'parameters' must hold lines of the form 'name: value'")
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {' '.join(str(error).split())}") from None
    return {key: value for key, value in values.items() if value is not None}
