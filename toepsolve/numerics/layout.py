"""Callers hold one vector a column, and the solvers one a row."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.numerics.layout import transpose
from toepsolve.threads import parallel_map

# NumPy's own copy is as fast while the table fits in the cache, or has only a few rows or columns.
_LEAST_ENTRIES = 1 << 16
_LEAST_SIDE = 8
# A thread's share at a time: about a millisecond of work, and whole cache lines of the source.
_PIECE_ENTRIES = 1 << 19
_LEAST_COLUMNS = 64


def transposed(table: Array) -> Array:
    """The C-contiguous transpose. It is a view if the table already lies that way."""
    is_large = table.size >= _LEAST_ENTRIES and min(table.shape) >= _LEAST_SIDE
    is_plain = table.flags.c_contiguous and table.flags.aligned and table.dtype in (float, complex)
    if not (is_large and is_plain and table.ndim == 2):
        return np.ascontiguousarray(table.T)
    rows, columns = table.shape
    result = np.empty((columns, rows), table.dtype)
    width = max(_LEAST_COLUMNS, _PIECE_ENTRIES // rows)

    def copy_from(start: int) -> None:
        transpose(table, result, start, min(start + width, columns))

    parallel_map(copy_from, range(0, columns, width))
    return result
