"""Programs and files of each release, whose names and arguments were recorded from that commit itself."""

import ast
import inspect
import json
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import tnr_mpo as tm
from tnr_mpo.cli import _parser

DATA = Path(__file__).parent / "data"


@pytest.fixture(params=["05b8f06", "d18139b", "dbe7670"])
def released(request):
    return json.loads((DATA / f"names_{request.param}.json").read_text("utf-8"))


def test_every_name_can_be_imported(released):
    for module, names in released["modules"].items():
        exec(f"from {module} import *", namespace := {})
        assert set(names) <= set(namespace) & set(dir(import_module(module))), module


def test_every_call_still_binds_as_it_did(released):
    for path, old in released["callables"].items():
        new = inspect.signature(pkgutil.resolve_name(path)).parameters
        new = {name: p for name, p in new.items() if name[0] != "_"}
        if any(kind == "VAR_POSITIONAL" for _, kind, _ in old):
            continue  # These passed everything on to TeNPy.
        positional = [name for name, kind, _ in old if kind == "POSITIONAL_OR_KEYWORD"]
        assert [name for name, p in new.items() if p.kind is p.POSITIONAL_OR_KEYWORD][: len(positional)] == positional
        for name, kind, default in old:
            assert new[name].kind.name == kind, (path, name)
            # Runs and searches now choose D.
            chosen = name == "bond_dim" and path in ("tnr_mpo.report:run", "tnr_mpo.flow:find_critical_point")
            assert chosen or default in (None, repr(new[name].default)), (path, name)
        added = [p for name, p in new.items() if name not in {entry[0] for entry in old}]
        assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in added), path


def test_every_attribute_and_flag_is_there(released):
    for path, names in released["attributes"].items():
        cls = pkgutil.resolve_name(path)
        assert set(names) <= {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}, path
    commands = _parser()._subparsers._group_actions[0].choices
    for name, flags in released["flags"].items():
        assert set(flags) <= set(commands[name]._option_string_actions)


def test_conformal_data_can_be_compared():
    rough, fine = (tm.ConformalData(0.5, error, np.ones(2), np.full(2, error), "flow") for error in (1e-2, 1e-4))
    assert fine.is_better_than(rough) and not rough.is_better_than(fine)


def test_tenpys_own_file_opens_in_a_new_process():
    code = f"""
from tenpy.tools import hdf5_io
saved = hdf5_io.load({str(DATA / "tenpy_05b8f06.h5")!r})
import tnr_mpo as tm
psi = saved["state"].uMPS_GS
print(tm.boundary_vumps(saved["mpo"], 2, start=psi).log_z_per_site - saved["log_z"])
print(psi.correlation_length() - saved["length"])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert list(map(float, printed.split())) == pytest.approx([0, 0], abs=1e-8)


def test_no_folder_reaches_into_anothers_private_modules():
    root = Path(tm.__file__).parent
    for path in root.rglob("*.py"):
        package = ".".join(path.relative_to(root.parent).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level and node.module and node.module[0] != "_":
                assert "._" not in node.module, path
                offered = import_module("." * node.level + node.module, package).__all__
                assert {alias.name for alias in node.names} <= set(offered), path
