"""Any text is a model or gets a clear error, and a table that is written reads back the same."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tnr_mpo import models

seeded = settings(max_examples=150, derandomize=True, database=None, deadline=None)

CELLS = st.sampled_from(
    ["0", "1", "2", "-1", "0.5", "1,5", "1.234", "1e400", "1e-400", "9" * 30, "1/0", "1/3", "1.0D-3", "nan", "inf", ""]
    + ["left", "up", "right", "down", "weight", "energy", "i", "#", "!", "%", "//", "#REF!", "#N/A", '"', "'", "−1"]
) | st.text(max_size=3)
LINES = st.builds(str.join, st.sampled_from([",", ";", " ", "\t", "|", ", "]), st.lists(CELLS, min_size=4, max_size=6))
TEXTS = st.text() | st.lists(LINES | st.sampled_from(["0 0 0 0 1", "left,up,right,down,weight"]), max_size=5).map(
    "\n".join
)
WEIGHTS = st.tuples(st.integers(1, 3), st.integers(1, 3)).flatmap(
    lambda sizes: arrays(float, sizes * 2, elements=st.floats(1e-30, 1e30))
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "weights.csv"


def written(tensor, separator, first=0):
    return [
        separator.join([*(str(k + first) for k in index), repr(float(tensor[index]))])
        for index in np.ndindex(tensor.shape)
    ]


@seeded
@given(data=TEXTS.map(str.encode) | st.binary())
def test_any_text_gives_a_model_or_a_short_error(path, data):
    path.write_bytes(data)
    try:
        assert np.isfinite(models.from_file(path).tensor).all()
    except ValueError as error:
        assert str(error).startswith(f"{path}: ") and len(str(error)) < 500 + len(str(path))


@seeded
@given(
    tensor=WEIGHTS,
    separator=st.sampled_from([",", ";", " ", "\t", " | "]),
    first=st.sampled_from([0, 1]),
    header=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    order=st.randoms(use_true_random=False),
)
def test_a_written_table_reads_back(path, tensor, separator, first, header, ending, encoding, order):
    order.shuffle(lines := written(tensor, separator, first))
    lines = [separator.join(["left", "up", "right", "down", "weight"])] * header + lines
    path.write_bytes(ending.join(lines).encode(encoding))
    assert np.array_equal(models.from_file(path).tensor, tensor)


@seeded
@given(
    tensor=WEIGHTS,
    separator=st.sampled_from([",", ";", " ", "\t"]),
    error=st.sampled_from(["#REF!", "#DIV/0!", "#N/A", "#NAME?", "#BEZUG!", "#¡REF!", "Err:502"]),
    place=st.integers(0, 10**6),
)
def test_no_row_with_an_error_cell_is_dropped(path, tensor, separator, error, place):
    lines = [line.split(separator) for line in written(tensor, separator)]
    row, column = divmod(place % (5 * len(lines)), 5)
    lines[row][column] = error
    path.write_text("\n".join(map(separator.join, lines)), "utf-8")
    with pytest.raises(ValueError, match=f"line {row + 1}: .*cell {column + 1} "):
        models.from_file(path)
