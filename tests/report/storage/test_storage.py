import json
import os
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest
from free_chains import fermion_chain

import tnr_mpo as tm
from tnr_mpo.report.storage import _layout

DATA = Path(__file__).parents[2] / "data"


def assert_same(first, second):
    if is_dataclass(first):
        for field in fields(first):
            if not field.name.startswith("_"):
                assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, dict):
        assert_same(list(first.items()), list(second.items()))
    elif isinstance(first, tuple | list):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(first, second)


def test_everything_comes_back_whole(small_fixed, anisotropic_fixed, ice_flow, tmp_path):
    spectra = tm.linear_spectrum(ice_flow), tm.radial_spectrum(small_fixed)
    dispersion = tm.dispersion(tm.boundary_vumps(tm.models.ising(0.2), 4), [0, 1])
    for n, result in enumerate([tm.models.potts(), ice_flow, small_fixed, anisotropic_fixed, *spectra, dispersion]):
        tm.save(result, tmp_path / f"{n}.h5")
        assert_same(result, tm.load(tmp_path / f"{n}.h5"))
    assert np.allclose(tm.radial_spectrum(tm.load(tmp_path / "2.h5")).dimensions, spectra[1].dimensions)


@pytest.mark.parametrize("name", ["format1", "format2"])
def test_every_format_still_opens(name):
    results, recorded = tm.load(DATA / f"{name}.h5"), json.loads((DATA / f"{name}.json").read_text())
    assert results.complete
    assert results.flow.log_z_per_site == pytest.approx(recorded["flow"]["log_z_per_site"], abs=1e-9)
    assert results.linear.central_charge == recorded["central_charge"]
    assert results.radial.dimensions.tolist() == recorded["radial"]["dimensions"]
    assert results.boundary.correlation_length == recorded["boundary"]["correlation_length"]
    assert np.allclose(results.dispersion.energies, recorded["dispersion"]["energies"], rtol=1e-14, atol=0)
    assert np.allclose(tm.radial_spectrum(results.fixed_point).dimensions, results.radial.dimensions, atol=1e-3)


@pytest.mark.parametrize("name", ["format2_chain", "format3"])
def test_a_chains_run_still_opens(name):
    """Both are of a Kitaev chain with unit hopping and pairing at μ = 3."""
    results, exact = tm.load(DATA / f"{name}.h5"), fermion_chain([-3], [[-1]], [[1]])
    assert (results.energy_per_site, results.gap) == pytest.approx((exact.energy, exact.gap), abs=1e-3)
    assert (results.chain.density is None, results.model.notes == ()) == (name != "format3",) * 2


def test_the_rings_of_format_3_give_their_verdict_and_sources():
    results = tm.load(DATA / "format3_rings.h5")
    assert (results.phase.kind, results.cft.source, results.choices["ring_width"]) == ("critical", "rings", 12)
    assert results.cft.dimensions[0] == pytest.approx(1 / 8, abs=1e-4) and results.cft.sectors[0] == "odd"


def test_format_4_says_which_levels_are_derived():
    """It is of free fermions at a filling of 1/4."""
    results = tm.load(DATA / "format4.h5")
    assert results.cft.luttinger_parameter == pytest.approx(1, abs=1e-3) and all(results.cft.derived)


def test_numpy_values_are_saved_as_plain_ones(tmp_path):
    parameters = {"name": np.str_("up"), "size": np.int64(3), np.str_("beta"): np.float32(0.25), "list": np.arange(2)}
    model = tm.Model(tm.models.ising(0.2).tensor, np.str_("mine"), parameters, np.int64(1))
    options = {"steps": np.int64(1), "until": np.str_("flow"), "ansatz": np.str_("auto"), "out": tmp_path}
    tm.run(model, np.int64(2), **options)
    loaded = tm.load(tmp_path / "data.h5")
    assert loaded.model.parameters == {"name": "up", "size": 3, "beta": 0.25, "list": [0, 1]}
    assert str(loaded).startswith("mine(name=up, size=3, beta=0.25")


def test_a_flow_of_format_1_keeps_its_charges_and_goes_on():
    flow = tm.load(DATA / "format1_ice.h5")
    assert flow.symmetry == "mirror ansatz, internal symmetry U(1) and Z2"
    longer = tm.coarse_grain(flow.model, 4, steps=4, resume=flow)
    assert longer.log_z_per_site == pytest.approx(1.5 * np.log(4 / 3), abs=3 * longer.log_z_error)


def test_nothing_is_overwritten_unasked_or_by_half(tmp_path, monkeypatch):
    tm.save(tm.models.ising(), path := tmp_path / "model.h5")
    with pytest.raises(ValueError, match="overwrite=True"):
        tm.save(tm.models.potts(), path)

    def full_disk(*_):
        raise OSError("no space left")

    monkeypatch.setattr(_layout, "put", full_disk)
    with pytest.raises(OSError, match="no space"):
        tm.save(tm.models.potts(), path, overwrite=True)
    assert tm.load(path).name == "ising"
    assert list(tmp_path.iterdir()) == [path]


def test_files_that_cannot_be_read(tmp_path):
    whole, path = (DATA / "format1.h5").read_bytes(), tmp_path / "data.h5"
    for size in (0, 100, len(whole) // 2, len(whole) - 10):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="truncated"):
            tm.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="format 99.*upgrade"):
        tm.load(path)
    h5py.File(path, "w").close()
    with pytest.raises(ValueError, match="not written by tnr_mpo"):
        tm.load(path)


def test_exact_spectra_and_conformal_data_come_back_whole(tmp_path):
    scaling = tm.finite_size_scaling(tm.models.ising(), ring_width=10)
    plain = tm.ConformalData(0.5, 1e-3, np.ones(2), np.full(2, 1e-3), "rings")
    for n, result in enumerate([tm.exact_spectrum(tm.models.spin_ice(), 4), scaling, plain]):
        tm.save(result, tmp_path / f"{n}.h5")
        assert_same(result, loaded := tm.load(tmp_path / f"{n}.h5"))
        assert type(loaded) is type(result)


def test_no_flipped_bit_changes_a_result(tmp_path):
    tm.save(saved := tm.exact_spectrum(tm.models.ising(), 4), path := tmp_path / "data.h5")
    whole, refused = path.read_bytes(), 0
    for place in range(0, len(whole), 7):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :])
        try:
            assert_same(saved, tm.load(path))
        except ValueError as error:
            refused += "checksum" in str(error)
    assert refused >= (len(whole) - 512) // 7


def in_a_limited_process(limit, size, code, folder):
    start = f"import resource, tnr_mpo as tm, tnr_mpo.cli; resource.setrlimit(resource.{limit}, ({size},) * 2)"
    return subprocess.run([sys.executable, "-c", f"{start}\n{code}"], cwd=folder, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="the limits are those of Linux")
def test_the_limits_of_a_shell_give_clear_errors(tmp_path):
    command = "raise SystemExit(tm.cli.main('run ising -D 2 --steps 1 --until flow --quiet --out .'.split()))"
    done = in_a_limited_process("RLIMIT_FSIZE", 3072, command, tmp_path)
    assert (done.returncode, "File too large" in done.stderr, list(tmp_path.glob("*.h5"))) == (1, True, [])
    done = in_a_limited_process("RLIMIT_AS", 2 * 10**9, "tm.exact_spectrum(tm.models.ising(), 26)", tmp_path)
    assert "TooLargeError: length=26 needs" in done.stderr


def test_a_second_job_in_one_folder_is_refused(tmp_path):
    options, refused = {"steps": 1, "until": "flow", "out": tmp_path, "overwrite": True}, []

    def intrude(*_):
        with pytest.raises(ValueError, match="another job is writing") as caught:
            tm.run(tm.models.potts(), 3, **options)
        refused.append(caught)

    tm.run(tm.models.ising(), 2, progress=intrude, **options)
    assert refused and tm.load(tmp_path / "data.h5").model.name == "ising"
    assert tm.run(tm.models.potts(), 3, **options).complete


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_a_file_with_a_latin_1_name(tmp_path):
    np.save(path := tmp_path / os.fsdecode(b"mod\xe8le.npy"), tm.models.ising(0.2).tensor)
    tm.run(tm.models.from_file(path), 2, steps=1, until="flow", out=tmp_path / os.fsdecode(b"r\xe9sultat"))
    assert tm.load(tmp_path / os.fsdecode(b"r\xe9sultat") / "data.h5").model.name == "mod?le.npy"
