"""Moving a table between the caller's layout and the solvers'."""

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


@kernel
def transpose(source: Array, target: Array, start: int, stop: int) -> None:
    """Copy columns start..stop-1 of the source to those rows of the target."""
    target[start:stop] = source[:, start:stop].T
