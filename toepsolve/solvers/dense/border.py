"""The right-hand sides of a full system, and the first row of an expanded matrix."""

import numpy as np

from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import EPSILON, Array, Scalar, quietly
from toepsolve.checking.inputs import ROUNDING, RightSides
from toepsolve.kernels.norms import peak
from toepsolve.numerics.scaling import safe_exponent, safe_exponents, scaled

# Where less than this share of d'd is left, the subtractions have cost it eight digits' worth.
_LEAST_SURE_SHARE = 1e-7


def mirrors(top: Array, side: Array) -> bool:
    """Whether an expanded matrix's first row is the conjugate of its first column."""
    if top.item(0).imag == 0 and top[1:].tobytes() == side.conj().tobytes():
        return True
    mirror = np.concatenate((top[:1], side)).conj()
    return peak(top - mirror) <= ROUNDING * peak(mirror)


def remaining_energies(energy: Scalar, removed: Array) -> Array:
    """d'd, and what is left of it after each column."""
    return np.subtract.accumulate(np.concatenate(([energy], removed)))


def has_cancelled(energies: Array) -> bool:
    """For a Gram matrix's energies in double: whether one may have fewer than eight digits."""
    return bool(np.abs(energies).min() < _LEAST_SURE_SHARE * abs(energies.item(0)))


def without_rounding(energies: Array) -> Array:
    """A perfect fit leaves zero, which the rounding of the Gram matrix can take just below."""
    slack = 8 * EPSILON * len(energies) * energies.item(0)
    return np.where((energies < 0) & (energies >= -slack), 0.0, energies)


class Border:
    """Both at the stored scale. rows and columns are the matrix's powers of two."""

    @quietly
    def __init__(self, matrix: DenseMatrix, sides: RightSides, top: Array | None) -> None:
        self.is_vector = sides.is_vector
        self.rows = rows = np.broadcast_to(matrix.row_exponent, matrix.size)
        self.columns = columns = np.broadcast_to(matrix.column_exponent, matrix.size)
        # d is scaled like the first unknown where that is safe, which keeps any symmetry.
        own = safe_exponents(np.abs(scaled(sides.rows, -rows - columns[0])).max(axis=1))
        self.side_exponents = own + columns[0]
        self.sides = scaled(sides.rows, -rows - self.side_exponents[:, None])
        self.top: Array | None = None
        self.is_gram = False
        # d'd stays at the user's scale too: at the stored one it may be out of range.
        self.energy: Scalar = 0.0
        if top is not None:
            self.is_gram = matrix.hermitian and mirrors(top, sides.rows[0])
            self.energy = top.item(0).real if self.is_gram else top.item(0)
            top_exponent = safe_exponent(peak(scaled(top[1:], -columns - rows[0]))) + int(rows[0])
            self.top = scaled(top, -np.append(self.side_exponents, columns) - top_exponent)
            self.energy_exponent = top_exponent + int(self.side_exponents[0])

    def expanded(self, matrix: DenseMatrix) -> Array | None:
        if self.top is None:
            return None
        return np.vstack((self.top, np.hstack((self.sides.T, matrix.entries))))
