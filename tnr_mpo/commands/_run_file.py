"""Read a run or a scan from a YAML file. It holds plain values only; nothing in it is evaluated."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml

from ..models.internal import parse_number, read_text
from ..support import require_choice

_ALIASES = {"model_params": "parameters", "D": "bond_dim"}
_TENPY_KEYS = re.compile(
    r"(simulation|algorithm|initial_state_builder)_class|(algorithm|initial_state|output_filename|log)_params|directory"
    r"|(output_filename|overwrite_output|skip_if_output_exists|save_\w+|connect_\w+|measure_\w+|random_seed|sequential"
    r"|use_default_measurements|post_processing|group_sites|group_to_NearestNeighborModel|canonicalize_before_measurement)"
)
"""What else a file for TeNPy's own simulations holds. It is passed over unread."""
_NAMES = ("model", "model_class", "out", "key", "leg_order")
"""These stay text, even if they look like numbers."""
_WORDS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_NOTHING = ("null", "~", "")
_LARGEST_FILE = _MOST_VALUES = 1_000_000


def number_or_text(text: str) -> Any:
    """YAML 1.1 reads 1e-3 as text and 010 as eight, so numbers are recognised here instead."""
    if re.fullmatch(r"[+-]?\d+", text, re.A):
        return int(text)
    return text if (number := parse_number(text)) is None else number


def _value(node: yaml.Node, depth: int, budget: Iterator[int], is_name: bool = False) -> Any:
    line = f"line {node.start_mark.line + 1}"
    if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
        raise ValueError(f"{line}: the tag {node.tag} is not allowed, since nothing in a run file is evaluated")
    if next(budget, None) is None:
        raise ValueError(f"{line}: its aliases expand to more than {_MOST_VALUES} values")
    if isinstance(node, yaml.ScalarNode):
        text = node.value.strip()
        if not node.style and text.lower() in _NOTHING:
            return None
        return text if is_name else _WORDS.get(text.lower(), number_or_text(text))
    if isinstance(node, yaml.SequenceNode) and 0 < depth < 5:
        return [_value(item, max(depth + 1, 2), budget) for item in node.value]
    if not isinstance(node, yaml.MappingNode) or depth > 1:
        raise ValueError(f"{line}: this is nested more deeply than a run file can be")
    mapping = {}
    for key, item in node.value:
        name = str(key.value).strip()[:100] if isinstance(key, yaml.ScalarNode) else "?"
        name = _ALIASES.get(name, name) if depth == 0 else name
        if name in mapping:
            raise ValueError(f"line {key.start_mark.line + 1}: {name!r} is given twice")
        mapping[name] = _value(item, depth + 1, budget, depth == 0 and name in _NAMES)
    return mapping


def read_run_file(path: Path, keys: Collection[str]) -> dict[str, Any]:
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise ValueError("a run file may have at most 1 MB")
        node = yaml.compose(read_text(path), yaml.SafeLoader)
        if not isinstance(node, yaml.MappingNode):
            raise ValueError("expected lines of the form 'key: value'")
        if any(str(key.value).strip() == "model_class" for key, _ in node.value):
            node.value = [(key, item) for key, item in node.value if not _TENPY_KEYS.fullmatch(str(key.value).strip())]
        found = _value(node, 0, iter(range(_MOST_VALUES)))
        values = {require_choice("key", key, keys): value for key, value in found.items()}
        if [type(values[key]) for key in ("model", "model_class") if values.get(key) is not None] != [str]:
            raise ValueError(
                "the key 'model' must name a built-in model or a file of weights, or else 'model_class' one of TeNPy's"
            )
        if not isinstance(values.get("parameters") or {}, dict):
            raise ValueError("'parameters' must hold lines of the form 'name: value'")
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {' '.join(str(error).split())}") from None
    return {key: value for key, value in values.items() if value is not None}
