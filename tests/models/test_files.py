import pickle

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from tnr_mpo import InputWarning, models

TENSOR = np.random.default_rng(0).integers(1, 90, (2, 3, 2, 3)) / 16 + 1 / 32


def table(separator=" ", number=str, first=0, header=None):
    rows = [[*(str(k + first) for k in index), number(TENSOR[index])] for index in np.ndindex(TENSOR.shape)]
    return "".join(separator.join(row) + "\n" for row in [header] * bool(header) + rows)


def comma(value):
    return str(value).replace(".", ",")


HEADER = ["Left", "UP", "right", "Down", "weight"]
TABLES = {
    "plain": table().encode(),
    "utf-16": table("\t", header=HEADER).encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-be"),
    "byte-order mark and CRLF": table(",", header=HEADER).replace("\n", "\r\n").encode("utf-8-sig"),
    "semicolons and decimal commas": table(";", comma).encode(),
    "tabs and decimal commas": table("\t", comma).encode(),
    "quoted decimal commas": table(",", lambda x: f'"{comma(x)}"').encode(),
    "comma and space": table(", ").encode(),
    "fortran from one": table("   ", lambda x: f"{x:.10E}".replace("E", "D"), first=1).encode(),
    "title, comments, blanks": ("Gewichte für β, run 3\n\n# note\n" + table().replace("\n", " ! x\n\n,,,,\n")).encode(),
    "fractions": table(",", lambda x: f"{round(32 * x)}/32").encode(),
    "mathematica": table("\t", lambda x: f"{1000 * x}`20.*^-3").encode(),
    "non-breaking spaces": table("\u00a0").encode(),
    "other names": table(",", header=["i", "j", "k", "l", "exp(-E)"]).encode(),
    "a title of five words": ("Energy scale of my model\n" + table()).encode(),
    "latin-1": ("für\n" + table()).encode("latin-1"),
    "savetxt": (
        "# l u r d w\n" + "".join(f"{x:.18e} " + "\n" * (k % 5 == 4) for k, x in enumerate(map(float, table().split())))
    ).encode(),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_as_people_save_them(name, tmp_path):
    (path := tmp_path / "weights.txt").write_bytes(TABLES[name])
    assert np.array_equal(models.from_file(path).tensor, TENSOR)


def test_a_header_orders_the_columns(tmp_path):
    (path := tmp_path / "weights.csv").write_text("weight,left,right,up,down\n2.5,0,1,0,0\n1,0,0,0,0\n")
    assert models.from_file(path).tensor[0, 0, 1, 0] == 2.5
    with pytest.raises(ValueError, match="header names the legs"):
        models.from_file(path, leg_order="lrud")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(",", comma), "line 1.*decimal comma is ambiguous"),
        ("0;0;0;0;1,234\n", "thousands separator"),
        ("0 0 0 0 1\n0 0 0 0 2\n", "lines 1 and 2"),
        ("0 0 0 0 1\n0 1 0 1\n", "line 2: expected 5 cells"),
        ("0 0 0 0 nan\n", "NaN"),
        ("0 0 0 0 __import__('os')\n", "not a finite number"),
        ("0 0.5 0 0 1\n", "not a whole number"),
        ("0 0 0 9999999 1\n", "the limit is"),
        ("left right foo down weight\n0 0 0 0 1\n", "header is ambiguous"),
        ("", "found no rows"),
        ("0 0 0 0 1/0\n", "not a finite number"),
        *(
            (f"{header}\n0,0,0,0,1\n", r"line 1.*exp\(-beta \* energy\)")
            for header in (
                "left,up,right,down,energy",
                "# l u r d E",
                "i j k l log weight",
                "l,u,r,d,ln_w",
                "H;l;u;r;d",
            )
        ),
        ("left,up,right,down,cost\n0,0,0,0,1\n", "name the column weight"),
    ],
)
def test_an_unclear_table_says_what_is_unclear(text, message, tmp_path):
    (path := tmp_path / "weights.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        models.from_file(path)


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def write_matlab_hdf5(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update({name: np.asarray(array).T for name, array in arrays.items()})
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def write_jld2(path, arrays):
    write_matlab_hdf5(path, arrays)
    with path.open("r+b") as stream:
        stream.write(b"HDF5-based Julia Data Format, version 0.1.1")


def write_signed_hdf5(path, arrays):
    write_hdf5(path, {name: np.asarray(array).T for name, array in arrays.items()})
    with h5py.File(path, "r+") as file:
        file.attrs["created_by"] = "HDF5.jl 0.17"


WRITERS = {
    "a.jld2": write_jld2,
    "julia.h5": write_signed_hdf5,
    "a.npz": lambda path, arrays: np.savez(path, **arrays),
    "a.h5": write_hdf5,
    "a.mat": scipy.io.savemat,
    "new.mat": write_matlab_hdf5,
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_of_named_arrays(name, tmp_path):
    WRITERS[name](path := tmp_path / name, {"A": TENSOR, "beta": [0.4]})
    assert np.array_equal(models.from_file(path).tensor, TENSOR)
    WRITERS[name](path, {"A": TENSOR, "B": 2 * TENSOR})
    assert np.array_equal(models.from_file(path, key="B").tensor, 2 * TENSOR)
    with pytest.raises(ValueError, match="choose one with key"):
        models.from_file(path)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(ValueError, match="truncated"):
        models.from_file(path, key="B")


def test_npy_with_another_leg_order(tmp_path):
    np.save(path := tmp_path / "a.npy", TENSOR.transpose(0, 2, 1, 3))
    assert np.array_equal(models.from_file(path, leg_order="lrud").tensor, TENSOR)
    with pytest.raises(ValueError, match="mismatched legs"):
        models.from_file(path)


def test_nothing_is_unpickled(tmp_path):
    marker = tmp_path / "ran"

    class Trap:
        def __reduce__(self):
            return open, (str(marker), "w")

    np.save(tmp_path / "a.npy", np.full((1, 1, 1, 1), Trap()), allow_pickle=True)
    np.savez(tmp_path / "a.npz", A=np.full((1, 1, 1, 1), Trap()))
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(Trap()))
    for name in ("a.npy", "a.npz", "a.pkl"):
        with pytest.raises(ValueError, match="pickle"):
            models.from_file(tmp_path / name)
    assert not marker.exists()


def test_leg_order_counts_as_julia_does(tmp_path):
    write_jld2(path := tmp_path / "a.jld2", {"A": TENSOR.transpose(0, 2, 1, 3)})
    with pytest.warns(InputWarning, match="from Julia"):
        assert np.array_equal(models.from_file(path, leg_order="lrud").tensor, TENSOR)


def test_an_array_of_energies_is_not_taken_unasked(tmp_path):
    np.savez(path := tmp_path / "a.npz", energies=TENSOR)
    with pytest.raises(ValueError, match="must hold Boltzmann weights"):
        models.from_file(path)
    assert np.array_equal(models.from_file(path, key="energies").tensor, TENSOR)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "weights.xlsx"
    for row in [["My weights"], [], HEADER, *([*index, TENSOR[index]] for index in np.ndindex(TENSOR.shape))]:
        book.active.append([None, *row])
    book.create_sheet("unused")
    book.save(path)
    assert np.array_equal(models.from_file(path).tensor, TENSOR)
    book["unused"].append([0, 0, 0, 0, "=1+1"])
    book.save(path)
    for key, message in ((None, "choose one with key"), ("unused", "cell E1 has a formula with no saved")):
        with pytest.raises(ValueError, match=message):
            models.from_file(path, key)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(ValueError, match="truncated"):
        models.from_file(path)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"B3": "#REF!"}, "cell B3 .left. holds the spreadsheet error #REF!"),
        ({"F2": "#DIV/0!"}, "cell F2 holds the spreadsheet error #DIV/0!"),
        ({f"{column}4": "=1-1" for column in "BCDEF"}, "cell B4 has a formula with no saved value"),
        ({"D5": None}, "cell D5 .right. is empty"),
        ({f"XFD{row}": 1 for row in range(1, 3000)}, "cell XFD1 lies far from the table"),
    ],
)
def test_a_workbooks_faulty_cell_is_named(cells, message, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "weights.xlsx"
    for index in np.ndindex(TENSOR.shape):
        book.active.append([None, *index, TENSOR[index]])
    for name, value in cells.items():
        book.active[name] = value
    book.save(path)
    with pytest.raises(ValueError, match=message):
        models.from_file(path)


@pytest.mark.parametrize("comment", ["#TODO!", "# N/A", "#NOTE! 0 is up", "### 0 0 0 0 1", "####,,,,", "#0,0,0,0,1"])
def test_a_comment_is_not_taken_for_an_error_cell(comment, tmp_path):
    (path := tmp_path / "weights.csv").write_text(f"{comment}\n{table(',')}{comment}\n")
    assert np.array_equal(models.from_file(path).tensor, TENSOR)


@pytest.mark.parametrize("save", [np.save, np.savetxt])
@pytest.mark.parametrize("size", [2, 3])
def test_a_matrix_needs_its_legs(size, save, tmp_path):
    tensor = np.random.default_rng(0).random((size,) * 4)
    save(
        path := tmp_path / ("a.npy" if save is np.save else "a.txt"), tensor.transpose(1, 0, 2, 3).reshape(size**2, -1)
    )
    with pytest.raises(ValueError, match="give leg_order"):
        models.from_file(path)
    assert np.array_equal(models.from_file(path, leg_order="ulrd").tensor, tensor)
