"""Read a run or a scan from a YAML file. It holds plain values only; nothing in it is evaluated."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml

from ..core import brief, require_choice
from ..models.internal import parse_number, read_text

_ALIASES = {"model_params": "parameters", "D": "bond_dim"}
_TENPY_KEYS = re.compile(
    "|".join(
        (
            r"(simulation|algorithm|initial_state_builder)_class|simulation_class_kwargs",
            r"(algorithm|output_filename|log|cache|lanczos|randomize|spectral_function)_params",
            r"directory|output_filename|overwrite_output|skip_if_output_exists|safe_write|save_\w+|resume_data",
            r"connect_\w+|measure_\w+|use_default_measurements|post_processing|canonicalize_before_measurement",
            r"random_seed|cache_threshold_chi|max_errors_before_abort|collect_results_in_memory",
            r"group_sites|group_to_NearestNeighborModel",
            # These belong to its searches for excited states, and to its spectral functions.
            r"ground_?state_filename(_left|_right)?|gs_energy|N_excitations|switch_charge_sector|apply_local_op",
            r"segment_\w+|write_back_converged_ground_state_environments|use_highest_excitation",
            r"orthogonal_norm_tol|join_method|gauge|momentum|operator_t0?",
        )
    )
)
"""What else a file for TeNPy's own simulations holds. It is passed over unread."""
_INITIAL_STATE_KEYS = ("method", "randomized_from_method", "product_state", "charge_sector", "allow_incommensurate")
"""Those that set the filling."""
_TIME_EVOLUTION = (
    "final_time asks for a time evolution, but tnr-mpo studies only ground states and their excitations; "
    "remove that line to run this file's Hamiltonian"
)
_NAMES = ("model", "model_class", "out", "key", "leg_order")
"""These stay text, even if they look like numbers."""
_WORDS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_NOTHING = ("null", "~", "")
_LARGEST_FILE, _MOST_VALUES = 1_000_000, 20_000
"""PyYAML reads so many values in about a second."""


class _Loader(yaml.SafeLoader):
    """Gives up on a long file before it has read it all."""

    count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.count += 1
        if self.count > _MOST_VALUES:
            raise ValueError(f"line {self.line + 1}: a run file may hold at most {_MOST_VALUES} values")
        return super().compose_node(parent, index)


def number_or_text(text: str) -> Any:
    """YAML 1.1 reads 1e-3 as text and 010 as eight, so numbers are recognised here instead."""
    if re.fullmatch(r"[+-]?\d+", text, re.A):
        return int(text)
    return text if (number := parse_number(text)) is None else number


def _name(key: yaml.Node) -> str:
    if not isinstance(key, yaml.ScalarNode):
        raise ValueError(f"line {key.start_mark.line + 1}: a key must be a name, not a list or a mapping")
    return str(key.value).strip()[:100]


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
        name = _ALIASES.get(_name(key), _name(key)) if depth == 0 else _name(key)
        if name in mapping:
            raise ValueError(f"line {key.start_mark.line + 1}: {name!r} is given twice")
        if depth == 0 and name == "edges":
            edges = item.value if isinstance(item, yaml.SequenceNode) else [item]
            mapping[name] = [edge for each in edges if (edge := _value(each, 1, budget)) is not None]
        else:
            mapping[name] = _value(item, depth + 1, budget, depth == 0 and name in _NAMES)
    return mapping


def _sequence(sequential: Any, model_params: dict[str, Any]) -> list[dict[str, Any]]:
    """The model's parameters that TeNPy would change from one simulation to the next. Their lists go side by side."""
    keys = sequential.get("recursive_keys") if isinstance(sequential, dict) else None
    if not isinstance(keys, list) or not all(isinstance(key, str) for key in keys):
        raise ValueError("'sequential' needs 'recursive_keys', a list such as [model_params.g]")
    prefix = f"model_params{sequential.get('separator') or '.'}"
    lists = sequential.get("value_lists") or [model_params.get(key.removeprefix(prefix)) for key in keys]
    if not isinstance(lists, list) or len(lists) != len(keys):
        raise ValueError("'value_lists' must hold one list for each of the 'recursive_keys'")
    if "model_class" in keys or "model_params" in keys:
        raise ValueError("'sequential' may change single model_params, but not the whole model")
    varied = {key.removeprefix(prefix): x for key, x in zip(keys, lists, strict=True) if key.startswith(prefix)}
    for name, values in varied.items():
        if not (isinstance(values, list) and values):
            raise ValueError(f"'sequential' names {brief(prefix + name)}, so that must be a list of values")
    if len({len(values) for values in varied.values()}) > 1:
        raise ValueError(f"the lists that 'sequential' names must have one length, but {', '.join(varied)} differ")
    return [dict(zip(varied, point, strict=True)) for point in zip(*varied.values(), strict=True)]


def read_run_file(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """The values by their `keys`. TeNPy's ``sequential`` becomes ``sequence``, a list of parameters for each run."""
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise ValueError("a run file may have at most 1 MB")
        node = yaml.compose(read_text(path), _Loader)
        if not isinstance(node, yaml.MappingNode):
            raise ValueError("expected lines of the form 'key: value'")
        if "model_class" in (names := [_name(key) for key, _ in node.value]):
            if "final_time" in names:
                raise ValueError(_TIME_EVOLUTION)
            node.value = [(key, item) for key, item in node.value if not _TENPY_KEYS.fullmatch(_name(key))]
            for key, item in node.value:
                if _name(key) == "initial_state_params" and isinstance(item, yaml.MappingNode):
                    item.value = [pair for pair in item.value if _name(pair[0]) in _INITIAL_STATE_KEYS]
            keys = [*keys, "sequential", "initial_state_params", "filling", "allowed", "hermitian"]
        elif "model" not in names and any(name == "model_params" or _TENPY_KEYS.fullmatch(name) for name in names):
            raise ValueError("this is a file of TeNPy's, but it lacks the key 'model_class', which names the model")
        found = _value(node, 0, iter(range(_MOST_VALUES)))
        values = {require_choice("key", key, keys): value for key, value in found.items()}
        if [type(values[key]) for key in ("model", "model_class") if values.get(key) is not None] != [str]:
            raise ValueError(
                "the key 'model' must name a built-in model or a file of weights, or else 'model_class' one of TeNPy's"
            )
        if not isinstance(values.get("parameters") or {}, dict):
            raise ValueError("'parameters' must hold lines of the form 'name: value'")
        if not isinstance(values.get("initial_state_params") or {}, dict):
            raise ValueError("'initial_state_params' must hold lines of the form 'name: value'")
        if sequential := values.pop("sequential", None):
            values["sequence"] = _sequence(sequential, values.get("parameters") or {})
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {' '.join(str(error).split())[:1000]}") from None
    return {key: value for key, value in values.items() if value is not None}
