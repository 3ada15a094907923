"""Which channel makes a block Toeplitz matrix singular."""

from collections.abc import Sequence

import numpy as np

from toepsolve.algorithms.block.matrix import BlockMatrix
from toepsolve.arrays import Array
from toepsolve.numerics.matrix_polynomials import adjoints

# A smaller share of a null vector is taken for rounding.
_INVOLVED = 1e-5
_MOST_NAMED = 4
# A combination of the channels with less than this share of their variance has nearly none.
_VANISHING = 1e-10

Names = Sequence[str] | None


def channel_name(index: int, names: Names) -> str:
    return f"channel {index + 1}" + (f" ({names[index]})" if names else "")


def dependence(null: Array, names: Names, order: int = 0) -> str:
    """In words: this combination of the channels is zero, or follows from `order` past samples."""
    weights = np.abs(null)
    *others, last = (
        channel_name(int(i), names) for i in np.flatnonzero(weights > _INVOLVED * weights.max())
    )
    if len(others) > _MOST_NAMED:
        others = ["the channels before it"]
    if order:
        others.append("the previous sample" if order == 1 else f"the previous {order} samples")
    return f"{last} depends on {' and '.join(others)}" if others else f"{last} is zero"


def null_direction(rows: Array, tolerance: float) -> Array | None:
    """The combination of the fewest leading columns that vanishes, relative to the largest."""
    triangle = np.asarray(np.linalg.qr(rows, "r"))
    values = np.linalg.svd(triangle, compute_uv=False)
    if values[-1] > tolerance * values[0]:
        return None
    for count in range(1, len(values) + 1):
        _, leading, directions = np.linalg.svd(triangle[:count, :count])
        if leading[-1] <= tolerance * values[0]:
            break
    return directions[-1].conj()


def idle_combination(matrix: BlockMatrix, tolerance: float = _VANISHING**0.5) -> Array | None:
    """A combination of the channels that every block annuls, from the right or from the left."""
    values = np.linalg.svd(matrix.diagonals[matrix.count - 1], compute_uv=False)
    if values[-1] > _VANISHING * values[0]:
        return None
    for blocks in (matrix.diagonals, adjoints(matrix.diagonals))[: 2 - matrix.hermitian]:
        if (null := null_direction(blocks.reshape(-1, matrix.channels), tolerance)) is not None:
            return null
    return None


def predictable_combination(errors: Array) -> tuple[Array, int] | None:
    """Of Hermitian prediction errors: where the first that is not positive definite vanishes."""
    errors = errors[np.isfinite(errors).all(axis=(1, 2))]
    lowest = np.linalg.eigvalsh(errors)[:, 0]
    least = _VANISHING * np.abs(errors[0]).max()
    order = int((lowest <= least).argmax())
    if not (order and abs(lowest[order]) <= least):
        return None
    return np.linalg.eigh(errors[order])[1][:, 0], order
