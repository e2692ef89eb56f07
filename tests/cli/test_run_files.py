"""Files of TeNPy's own, and files that no one should wait for."""

import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import tnr_mpo as tm
from tnr_mpo.cli import _commands, main
from tnr_mpo.workflow._start import split_options
from tnr_mpo.workflow._tasks import Workers

CHAIN = "model_class: TFIChain\nmodel_params:\n  bc_MPS: infinite\n"
QUICK = ["-D", "2", "--steps", "1", "--until", "flow", "--json", "--quiet"]


def run(text, tmp_path, *flags, command="run"):
    (tmp_path / "run.yaml").write_text(text)
    return main([command, str(tmp_path / "run.yaml"), *flags])


@pytest.mark.slow
def test_a_sequential_file_is_a_scan(tmp_path, capsys):
    text = CHAIN + "  g: [2.0, 4.0]\nsequential: {recursive_keys: [model_params.g]}\n"
    assert run(text, tmp_path, *QUICK) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [row["g"] for row in rows] == [2, 4]
    assert [row["energy_per_site"] for row in rows] == pytest.approx([-2.127089, -4.062748], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        (
            "  g: [2, 4]\n  J: [1, 3]\nsequential: {recursive_keys: [model_params.g, model_params.J]}",
            [],
            [(2, 1), (4, 3)],
        ),
        ("sequential: {recursive_keys: [model_params.g], value_lists: [[2, 4]]}", [], [(2,), (4,)]),
        (
            "  g: [2, 4]\nsequential: {recursive_keys: [model_params.g]}",
            ["-p", "J=1,3"],
            [(2, 1), (2, 3), (4, 1), (4, 3)],
        ),
        ("  g: [2, 2]\nsequential: {recursive_keys: [algorithm_params.chi, model_params.g]}", [], [(2,)]),
    ],
)
def test_sequential_lists_go_side_by_side(text, flags, expected, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(Workers, "compute", lambda _, work, tasks, done: [done(n, {"status": "done"}) for n in tasks])
    assert run(CHAIN + text, tmp_path, *flags, "--json", "--quiet", command="scan") == 0
    rows = json.loads(capsys.readouterr().out)
    assert [tuple(row[name] for name in ("g", "J") if name in row) for row in rows] == expected


def nested_aliases(levels):
    lines = ["save_0: &a0 [x, x, x, x, x, x, x, x, x]"]
    return lines + [f"save_{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, levels)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHAIN + "  g:\n", "g has no value"),
        (CHAIN + "  g: 2\nsequential: {recursive_keys: [model_params.g]}", "must be a list of values"),
        (CHAIN + "  g: [1, 2]\n  J: [1]\nsequential: {recursive_keys: [model_params.g, model_params.J]}", "one length"),
        (CHAIN + "final_time: 3\n", "time evolution"),
        (CHAIN.replace("TFI", "MyTFI"), "'MyTFIChain'; a file may name only TeNPy's own models"),
        (CHAIN.replace("TFIChain", "TFIModel") + "  lattice: Square\n  Lx: 64\n  Ly: 64", "too wide"),
        (CHAIN.replace("TFIChain", "SpinModel") + "  lattice: Square\n  Lx: 2\n  Ly: 64", "too wide"),
        (CHAIN.replace("TFIChain", "SpinModel") + "  lattice: Square\n  Lx: 64\n  Ly: 4", "at most 128 cells"),
        (CHAIN.replace("TFI", "Spin") + "  S: 2000", "S may be at most"),
        (CHAIN.replace("TFI", "BoseHubbard") + "  n_max: 5000", "n_max may be at most"),
        ("\n".join([*nested_aliases(20), "? *a19", ": 1", CHAIN]), "a key must be a name"),
        ("model: ising\nchi: [" + "1, " * 320_000 + "]", "at most 20000 values"),
        ("model: ising\nchi: [" + "1, " * 3000 + "]", "chi must be an integer"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_a_refusal_is_clear_and_short(text, message, tmp_path, capsys):
    assert run(text, tmp_path) == 2
    error = capsys.readouterr().err
    assert message in error and len(error) < 1200


KEYS = st.sampled_from(
    ["model", "model_class", "parameters", "model_params", "D", "chi", "steps", "seed", "until", "accuracy", "prepare"]
    + [
        "fixed_point_dims",
        "ansatz",
        "precision",
        "key",
        "beta",
        "q",
        "g",
        "L",
        "bc_MPS",
        "sequential",
        "recursive_keys",
    ]
    + ["value_lists", "separator", "sites_per_tensor", "leg_order"]
)
VALUES = st.recursive(
    st.sampled_from(
        [None, True, 0, -1, 2, 0.5, 10**400, float("nan"), float("inf"), "ising", "potts", "model_params.g"]
    )
    | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)
STARTS = st.sampled_from([{}, {"model": "ising"}, {"model": "potts"}, {"model_class": "TFIChain"}])
DOCUMENTS = st.builds(dict.__or__, STARTS, st.dictionaries(KEYS, VALUES, max_size=3)).map(yaml.safe_dump)
PIECES = st.sampled_from(
    [*"[]{}:,&*!|>?-#%'\"\n\t ", "a", "model: ising\n", "<<", "---", "!!binary ", "\\x", "\\U", "é"]
)


@settings(max_examples=300, derandomize=True, database=None, deadline=None)
@given(text=DOCUMENTS | st.lists(PIECES, max_size=12).map("".join) | st.text())
def test_any_run_file_gives_a_model_or_a_short_error(text, tmp_path_factory):
    (path := tmp_path_factory.getbasetemp() / "fuzz.yaml").write_text(text, "utf-8")
    try:
        model, parameters, options = _commands._described({"model": str(path)})
        split_options({key: value for key, value in options.items() if key != "sequence"})
        model = tm.models.by_name(model, parameters) if isinstance(model, str) else model(**parameters)
    except ValueError as error:
        assert len(str(error)) < 1200
    else:
        assert isinstance(model, tm.Model)
