"""The right-hand sides of a full system, and the first row of an expanded matrix."""

import numpy as np

from toepsolve.algorithms.dense.matrix import DenseMatrix
from toepsolve.arrays import EPSILON, Array, Scalar
from toepsolve.checking.inputs import ROUNDING, RightSides
from toepsolve.kernels.numerics.norms import peak
from toepsolve.lazy import lazy
from toepsolve.numerics.scaling import safe_exponent, safe_exponents, scaled
from toepsolve.numerics.signal_rows import peaks_of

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
    """Both are brought to the stored scale when a field first needs them."""

    def __init__(self, matrix: DenseMatrix, sides: RightSides, top: Array | None) -> None:
        self._matrix = matrix
        self._given_sides = sides.rows.copy()
        self._given_top = None if top is None else top.copy()
        self.is_vector = sides.is_vector
        self.is_expanded = top is not None
        self.is_gram = top is not None and matrix.hermitian and mirrors(top, sides.rows[0])
        # d'd stays at the user's scale too: at the stored one it may be out of range.
        self.energy: Scalar = 0.0
        if top is not None:
            self.energy = top.item(0).real if self.is_gram else top.item(0)

    @lazy
    def rows(self) -> Array:
        """The power of two taken from each row of the matrix."""
        return np.full(self._matrix.size, self._matrix.row_exponent)

    @lazy
    def columns(self) -> Array:
        return np.full(self._matrix.size, self._matrix.column_exponent)

    @lazy
    def side_exponents(self) -> Array:
        """d is scaled like the first unknown where that is safe, which keeps any symmetry."""
        first = self.columns[0]
        return safe_exponents(peaks_of(scaled(self._given_sides, -self.rows - first))) + first

    @lazy
    def sides(self) -> Array:
        return scaled(self._given_sides, -self.rows - self.side_exponents[:, None])

    @lazy
    def _top_exponent(self) -> int:
        assert self._given_top is not None
        first = int(self.rows[0])
        return safe_exponent(peak(scaled(self._given_top[1:], -self.columns - first))) + first

    @lazy
    def top(self) -> Array | None:
        if self._given_top is None:
            return None
        exponents = np.append(self.side_exponents, self.columns) + self._top_exponent
        return scaled(self._given_top, -exponents)

    @property
    def energy_exponent(self) -> int:
        """The power of two that gives the user's energies."""
        return self._top_exponent + int(self.side_exponents[0])

    def expanded(self, matrix: DenseMatrix) -> Array | None:
        if self.top is None:
            return None
        return np.vstack((self.top, np.hstack((self.sides.T, matrix.entries))))
