import csv
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from truth import ONSAGER

import tnr_mpo as tm
from tnr_mpo.cli import main

QUICK = {"bond_dims": 2, "steps": 14, "until": "flow"}


def read_table(folder):
    with (folder / "scan.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_a_grid_from_the_command_line(tmp_path, capsys):
    arguments = ["scan", "ising", "--beta", "0.35,0.4406867935097715,0.6", "-D", "4", "--steps", "16"]
    assert main([*arguments, "--out", str(tmp_path), "--workers", "2"]) == 0
    table = read_table(tmp_path)
    assert [(row["phase"], row["ground_states"]) for row in table] == [
        ("gapped", "1"),
        ("critical", ""),
        ("gapped", "2"),
    ]
    assert float(table[0]["log_z_per_site"]) == pytest.approx(ONSAGER[0.35], abs=3 * float(table[0]["log_z_error"]))
    assert float(table[1]["dimension_1"]) == pytest.approx(1 / 8, abs=1e-3)
    assert (tmp_path / "scan.png").stat().st_size > 1000


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def test_a_rerun_skips_finished_points(tmp_path):
    with Counting(1) as executor:
        first = tm.scan("ising", {"beta": [0.1, 1]}, out=tmp_path, executor=executor, **QUICK)
        second = tm.scan("ising", {"beta": [0.1, 0.2, 1]}, out=tmp_path, executor=executor, **QUICK)
    assert executor.submitted == 3
    assert second[::2] == first


def test_failed_points_and_a_users_text(tmp_path):
    def family(label):
        return tm.models.ising(0.1).tensor * {"=1+1": 1, 'a,"b"\nc': 0}[label]

    with ThreadPoolExecutor(1) as executor:
        rows = tm.scan(family, {"label": ["=1+1", 'a,"b"\nc', "-x"]}, out=tmp_path, executor=executor, **QUICK)
    assert [row["status"] for row in rows] == ["done", "failed", "failed"]
    assert "only zeros" in rows[1]["message"]
    assert [row["label"] for row in read_table(tmp_path)] == ["'=1+1", 'a,"b"\nc', "'-x"]


def test_a_dead_worker_costs_one_point(tmp_path, monkeypatch):
    started = []

    class FirstOneDies(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(self)
            if len(started) == 1:
                self.kill()

    monkeypatch.setattr(subprocess, "Popen", FirstOneDies)
    rows = tm.scan("ising", {"beta": [0.1, 0.2]}, out=tmp_path, workers=1, **QUICK)
    assert [row["status"] for row in rows] == ["failed", "done"]
    assert "worker died" in rows[0]["message"]
    assert [row["status"] for row in tm.scan("ising", {"beta": [0.1, 0.2]}, out=tmp_path, **QUICK)] == ["done"] * 2


def test_a_broken_pool_still_gives_a_table():
    with ProcessPoolExecutor(1, get_context("spawn"), initializer=int, initargs=("not a number",)) as executor:
        rows = tm.scan("ising", {"beta": [0.1, 0.2]}, executor=executor, **QUICK)
    assert [row["status"] for row in rows] == ["failed"] * 2


@pytest.mark.slow
def test_a_dask_cluster_on_loopback(capsys):
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        arguments = ["scan", "ising", "--beta", "0.1:0.2:2", "-D", "2", "--seed", "0,1", "--until", "flow", "--json"]
        assert main([*arguments, "--scheduler", cluster.scheduler_address]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["beta"], row["seed"], row["ground_states"]) for row in rows] == [
        (b, s, 1) for b in (0.1, 0.2) for s in (0, 1)
    ]


def test_a_path_in_sys_path_and_numpy_values(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    options = {"steps": np.int64(1), "until": np.str_("flow"), "out": tmp_path}
    (row,) = tm.scan("ising", {"beta": np.array([0.25], np.float32)}, np.int64(2), np.arange(1), **options)
    assert (row["status"], row["beta"], row["bond_dim"]) == ("done", 0.25, 2)


def test_points_choose_d_if_none_is_given():
    with ThreadPoolExecutor(1) as executor:
        (row,) = tm.scan("ising", [{"beta": 0.2}], None, until="flow", time_limit=1e-9, executor=executor)
    assert (row["status"], row["bond_dim"]) == ("done", 6)
