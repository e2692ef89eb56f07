"""A check that VUMPS has found the leading eigenvector, against narrow periodic rows."""

import numpy as np

from ...core import leading_eigenpairs, row_matrix
from ._channel import Row

_LARGEST_PRODUCT = 3e6


def outgrown_by_rings(row: Row, cell_value: complex) -> bool:
    """Whether rings of 4 and 6 sites grow faster than `cell_value` by more than their finite size explains.

    An order of longer period than the cell leaves the iteration at an exact eigenvector that is not the
    leading one. Large rows and cells of more than two sites are not checked.
    """
    if len(row) > 2 or row.shift or max(w.shape[1] ** 6 * w.shape[0] ** 2 for w in row.tensors) > _LARGEST_PRODUCT:
        return False
    rates = []
    for width in (4, 6):
        tensors = row.tensors * (width // len(row))
        start = np.random.default_rng(0).random(np.prod([w.shape[3] for w in tensors])).astype(row.dtype)
        rates.append(np.log(abs(leading_eigenpairs(row_matrix(tensors), start, 1, 1e-6).values[0]) + 1e-300) / width)
    excess, trend = rates[1] - np.log(abs(cell_value)) / len(row), rates[0] - rates[1]
    # Finite-size terms fall at least as 1/width. If the narrower ring is lower, it is frustrated and tells nothing.
    return bool(excess > (3 * trend + 5e-3 if trend > -1e-3 else 0.05))
