import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from truth import ISING_DIMENSIONS, ONSAGER, ising_band

import tnr_mpo as tm
from tnr_mpo.cli import main

SMALL = ["-D", "4", "--steps", "14", "--chi", "8", "--momenta", "2", "--ring-width", "12"]


def run_json(capsys, *arguments):
    assert main(["run", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_whole_job_on_a_users_file(tmp_path, capsys):
    np.save(weights := tmp_path / "weights.npy", tm.models.ising().tensor)
    summary = run_json(capsys, weights, *SMALL, "--out", out := tmp_path / "out")
    assert summary == json.loads((out / "results.json").read_text()) == tm.load(out / "data.h5").summary()
    assert summary["central_charge"] == pytest.approx(0.5, abs=1e-3)
    assert np.allclose(summary["radial"]["dimensions"], ISING_DIMENSIONS, atol=2e-3)
    assert np.allclose(np.ravel(summary["dispersion"]["energies"]), summary["dispersion"]["momenta"], rtol=1e-2)
    assert all((out / name).read_bytes().startswith(b"\x89PNG") for name in ("dimensions.png", "dispersion.png"))

    for extra, message in (([], "finished results"), (["--seed", "1"], "another seed")):
        assert main(["run", str(weights), *SMALL, "--out", str(out), *extra]) == 2
        assert message in capsys.readouterr().err
    assert run_json(capsys, weights, *SMALL, "--out", out, "--resume") == summary
    assert run_json(capsys, "ising", "--beta", 0, "--until", "flow", "--out", out, "--overwrite")["phase"] == "gapped"
    assert not (out / "dispersion.png").exists()


@pytest.mark.parametrize(("beta", "ground_states"), [(0.35, 1), (0.5, 2)])
def test_a_gapped_model_gets_no_cft_data(beta, ground_states, tmp_path, capsys):
    summary = run_json(capsys, "ising", "--beta", beta, "-D", 4, "--steps", 16, "--momenta", 2, "--out", tmp_path)
    assert (summary["phase"], summary["ground_states"]) == ("gapped", ground_states)
    assert summary["central_charge"] is summary["radial"] is summary["linear"] is None
    assert summary["log_z_per_site"] == pytest.approx(ONSAGER[beta], abs=1e-10)
    assert np.allclose(np.ravel(summary["dispersion"]["energies"]), ising_band(beta, np.array([0, 0.5, 1]) * np.pi))
    assert main(["show", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "gapped" in text
    assert "central charge" not in text
    assert "Scaling" not in text


@pytest.mark.parametrize(
    ("stop", "after"), [(signal.SIGINT, "flow 5/"), pytest.param(signal.SIGKILL, "radial", marks=pytest.mark.slow)]
)
def test_an_interrupted_run_resumes_to_the_same_numbers(stop, after, tmp_path, capsys):
    command = [sys.executable, "-m", "tnr_mpo", "run", "ising", *SMALL, "--out", str(tmp_path)]
    # A job in the background inherits an ignored SIGINT.
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **restore) as process:
        next(line for line in process.stderr if line.startswith(after))
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    stopped = tm.load(tmp_path / "data.h5")
    assert not stopped.complete
    assert len(stopped.flow.steps) >= 5
    assert run_json(capsys, "ising", *SMALL, "--out", tmp_path) == run_json(capsys, "ising", *SMALL)


def raising(error, at):
    def progress(stage, done, total):
        if stage == at:
            raise error

    return progress


def test_a_failed_stage_keeps_the_others(tmp_path, capsys):
    options = {"steps": 14, "chi": 8, "momenta": 2, "ring_width": 12, "out": tmp_path}
    results = tm.run(tm.models.ising(), 4, progress=raising(tm.FixedPointError("no luck"), "fixed point"), **options)
    assert results.radial is None
    assert results.linear.central_charge == pytest.approx(0.5, abs=1e-2)
    assert results.boundary.source == "model"
    assert main(["run", "ising", *SMALL, "--out", str(tmp_path), "--resume"]) == 1
    assert "FAILED: no luck" in capsys.readouterr().out


def test_a_failed_flow_stops_no_other_method():
    progress = raising(tm.ConvergenceError("no luck"), "flow")
    results = tm.run(tm.models.ising(), 4, ring_width=12, until="radial", progress=progress)
    assert (results.failures, results.phase.kind, results.cft.source) == ({"flow": "no luck"}, "critical", "rings")


def test_a_bug_is_not_filed_as_a_failed_stage(tmp_path):
    with pytest.raises(ValueError, match="a bug"):
        tm.run(tm.models.ising(0.2), 2, steps=2, out=tmp_path, progress=raising(ValueError("a bug"), "boundary MPS"))
    assert tm.load(tmp_path / "data.h5").finished == ("flow", "fixed_point", "linear", "radial")


def test_a_run_file(tmp_path, capsys):
    text = "# A run\r\nmodel: Ising\r\nmodel_params:\r\n  beta: 2e-1\r\nD: 2\r\nuntil: flow\r\nout: here\r\n"
    (path := tmp_path / "run.yaml").write_bytes(text.encode("utf-16"))
    summary = run_json(capsys, path, "--steps", 12)
    assert summary["model"]["parameters"]["beta"] == 0.2
    assert (summary["settings"]["bond_dim"], summary["settings"]["steps"]) == (2, 12)
    assert (tmp_path / "here" / "results.json").exists()


def test_a_run_file_as_people_type_it(tmp_path, capsys):
    text = "model:\u00a0ising\nparameters:\n\u00a0\u00a0beta: '1/5'\nD: \"2\"\nuntil: flow\nout: 'größe/010'\n"
    comments = "# “Größe” …\n".encode("cp1252") + "# 温度\n".encode("shift_jis")
    (path := tmp_path / "run.yaml").write_bytes(comments + text.encode())
    summary = run_json(capsys, path, "--steps", 12)
    assert (summary["model"]["parameters"]["beta"], summary["settings"]["bond_dim"]) == (0.2, 2)
    assert (tmp_path / "größe" / "010" / "results.json").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model: ising\nbond_dims: 4", "did you mean 'bond_dim'"),
        ("model: isng", "did you mean 'ising'"),
        ("model: ising\nchi: 4\nchi: 5", "given twice"),
        ("model: ising\nchi: !py_eval 2*9", "nothing in a run file is evaluated"),
        ("model: !!python/object/apply:os.getcwd []", "nothing in a run file is evaluated"),
        ("model: ising\nparameters: {beta: '0,4'}", "beta must be a finite real number"),
        ("model: [ising", "line 1"),
        ("", "key: value"),
    ],
)
def test_a_bad_run_file(text, message, tmp_path, capsys):
    (path := tmp_path / "run.yml").write_text(text)
    assert main(["run", str(path)]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["complex.npy", "--leg-order", "lurx"], "leg_order must name"),
        (["missing.npy"], "no such file"),
        (["ising", "-D", "900"], "would fit"),
        (["ising", "--chi", "100000"], "would fit"),
        (["ising", "-D", "six"], "bond_dim must be an integer"),
        (["spin-ice", "--beta", "1"], "unknown parameter of spin_ice 'beta'"),
        (["ising", "--out", "complex.npy"], "cannot make the folder"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("complex.npy", np.exp(1j * np.arange(16) ** 2).reshape((2,) * 4))
    assert main(["run", *arguments]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert message in printed.err
    assert printed.err.count("\n") == 1


def test_importing_and_help_load_nothing_heavy():
    code = "import sys, tnr_mpo.cli; print({'numpy', 'matplotlib', 'tenpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    assert all(getattr(tm, name) for name in tm.__all__)


def test_an_antiferroelectric_phase_gets_a_larger_cell():
    model = tm.models.six_vertex(c=4)
    results = tm.run(model, 4, steps=12, chi=8, momenta=1)
    assert (results.flow.phase.ground_states, results.boundary.cell, results.failures) == (2, 2, {})
    assert results.log_z_per_site == pytest.approx(tm.models.exact_results(model).log_z_per_site, abs=1e-6)


def test_steps_that_wait_for_their_save_outlive_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr("tnr_mpo.workflow._checkpoint._WORK_PER_SAVE", 1e9)

    def progress(stage, done, total):
        if done == 3:
            assert len(tm.load(tmp_path / "data.h5").flow.steps) < 2
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tm.run(tm.models.ising(), 2, out=tmp_path, progress=progress)
    assert len(tm.load(tmp_path / "data.h5").flow.steps) == 3
