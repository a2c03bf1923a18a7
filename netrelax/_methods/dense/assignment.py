"""Assignment: augmenting paths while they are short, and else from the prices of an auction."""

from typing import Annotated

import numpy as np

from netrelax._methods.dense import bids, paths
from netrelax._methods.dense.paths import Matching, Reading
from netrelax._model.matrix import Matrix, RealMatrix, Stack, in_halves
from netrelax._protocol.monitor import WORK_PER_CALL
from netrelax._util.arrays import Wholes

# Up to this many cells, paths alone are fastest.
_SMALL = 256 * 256
# The auction takes over once the free rows, at the latest rate, would need this many scans for each
# row of the matrix. Paths grow longer towards the end, so that is far less than an auction costs.
_AUCTION_SCANS = 3


def solve_stack(stack: Stack, reading: Reading) -> tuple[Annotated[Wholes, 2], RealMatrix]:
    """Each row's column, and the columns' prices. No matrix has more rows than columns."""
    count, rows, columns = stack.shape
    column_of, price = np.empty((count, rows), np.int64), np.empty((count, columns))
    room = paths.room_for(columns)
    if stack.size <= _SMALL:
        paths.match_stack(stack, reading, column_of, price, room)
    elif rows * columns <= _SMALL:
        batch = WORK_PER_CALL // (rows * columns)
        for part in (slice(first, first + batch) for first in range(0, count, batch)):
            paths.match_stack(stack[part], reading, column_of[part], price[part], room)
    else:
        for k in range(count):
            _solve_large(stack[k], reading, Matching(column_of[k], price[k], *room))
    return column_of, price


def _solve_large(matrix: Matrix, reading: Reading, matching: Matching) -> None:
    (rows, columns), (column_of, price) = matrix.shape, matching[:2]
    paths.begin(matrix, reading, matching)
    if rows == columns:
        scans, left = rows // 2, int(np.count_nonzero(column_of == paths.FREE))
        while left > 0:
            before, left = left, paths.augment(matrix, reading, matching, scans)
            if scans * left > _AUCTION_SCANS * rows * (before - left):
                with np.errstate(all="ignore"):  # bad cells are for the check to find
                    bids.find_prices(matrix, reading, price, column_of)
                in_halves(
                    lambda a, b: paths.release_misplaced(
                        matrix[a:b], reading, column_of[a:b], price
                    ),
                    rows,
                    matrix.size,
                )
                break
    while paths.augment(matrix, reading, matching, 8 * WORK_PER_CALL // columns + 1) > 0:
        pass
