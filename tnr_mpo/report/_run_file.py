"""Read a run or a scan from a YAML file. It holds plain values only; nothing in it is evaluated."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from .._errors import require_choice
from ..models._files import read_text

_ALIASES = {"model_params": "parameters", "D": "bond_dim"}
_LARGEST_FILE = 1_000_000


def number_or_text(text: str) -> Any:
    """YAML 1.1 reads 1e-3 as text and 010 as eight, so numbers are recognised here instead."""
    if re.fullmatch(r"[+-]?\d+", text, re.A):
        return int(text)
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", text, re.A | re.I):
        return float(text.lower().replace("d", "e"))
    return text


def _value(node: yaml.Node, depth: int) -> Any:
    line = f"line {node.start_mark.line + 1}"
    if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
        raise ValueError(f"{line}: the tag {node.tag} is not allowed, since nothing in a run file is evaluated")
    if isinstance(node, yaml.ScalarNode):
        words = {
            "true": True,
            "yes": True,
            "on": True,
            "false": False,
            "no": False,
            "off": False,
            "null": None,
            "~": None,
            "": None,
        }
        return node.value if node.style else words.get(node.value.lower(), number_or_text(node.value))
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
        mapping[name] = _value(item, depth + 1)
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
