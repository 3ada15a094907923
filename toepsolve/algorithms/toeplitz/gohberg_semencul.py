"""The inverse of a Toeplitz matrix from two vectors.

With L and U the triangular Toeplitz matrices of a first column and a first row,

    inverse = L(u) U(1, -v[n-1], ..., -v[1]) + L(v) U(0, u[n-1], ..., u[1]),

where T u = e_0 and T v = (anything, t(1-n), ..., t(-1)). When the recursion's filters give u and
v this is Gohberg and Semencul's formula. As written it holds for every nonsingular matrix.
Rounding grows with |u| |v|, so an ill-conditioned matrix needs refinement or another method.
"""

from functools import partial

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.kernels.numerics.norms import inverse_one_norm, inverse_rows
from toepsolve.kernels.numerics.products import inverse_product
from toepsolve.lazy import lazy
from toepsolve.numerics.condition import estimate_toeplitz_inverse_norm
from toepsolve.numerics.convolution import (
    Transform,
    row_products,
    wrapping_transform_for,
)
from toepsolve.numerics.method import ConstantDiagonals, Solve

# Up to these, summing directly costs less than an estimate, and than six transforms.
_EXACT_NORM_BYTES = 1 << 13
_DIRECT_PRODUCT_BYTES = 1 << 11


class ToeplitzInverse:
    def __init__(self, u: Array, v: Array) -> None:
        self.u = u
        self.v = v

    @classmethod
    def from_filters(cls, forward: Array, backward: Array, error: Array) -> "ToeplitzInverse":
        v = np.zeros(backward.shape, backward.dtype)
        np.negative(backward[..., :-1], out=v[..., 1:])
        return cls(forward / error, v)

    @classmethod
    def from_solves(cls, matrix: ConstantDiagonals, solve: Solve) -> "ToeplitzInverse":
        sides = np.zeros((2, matrix.size), matrix.dtype)
        sides[0, 0] = 1
        sides[1, 1:] = matrix.column_and_row()[1][:0:-1]
        u, v = solve(sides)
        # Any multiple of u may be added to v, and the shortest v cancels least.
        return cls(u, v - np.vdot(u, v) / np.vdot(u, u) * u)

    @lazy
    def spectra(self) -> tuple[Transform, Array, Array]:
        fourier = wrapping_transform_for(2 * len(self.u) - 1)
        u, v = fourier.together(
            partial(fourier.spectrum, self.u), partial(fourier.spectrum, self.v)
        )
        return fourier, u, v

    def apply(self, vectors: Array) -> Array:
        """The product with each row."""
        if vectors.nbytes > _DIRECT_PRODUCT_BYTES:
            return self._by_transforms(vectors)
        products = np.empty(vectors.shape, vectors.dtype)
        inverse_product(self._generators, vectors, products)
        return products

    def _by_transforms(self, vectors: Array) -> Array:
        fourier, u, v = self.spectra
        size = len(self.u)
        spectrum = fourier.spectrum(vectors)
        excess = 2 * size - 1 - fourier.period

        def wrapped(polynomial: Array, rows: Array) -> Array:
            """The terms of the products from the period on."""
            return row_products(polynomial[-excess:], rows[:, -excess:], excess - 1, excess)

        first, second = fourier.together(
            partial(fourier.restore, np.zeros(vectors.shape, vectors.dtype), size, v, spectrum),
            partial(fourier.restore, np.zeros(vectors.shape, vectors.dtype), size, u, spectrum),
        )
        del spectrum
        if excess > 0:
            first[:, -excess - 1 : -1] = wrapped(self.v, vectors)
            second[:, -excess - 1 : -1] = wrapped(self.u, vectors)
        np.subtract(vectors, first, out=first)
        mend = wrapped(self.u, first) + wrapped(self.v, second) if excess > 0 else None
        left, right = fourier.together(
            partial(fourier.spectrum, first), partial(fourier.spectrum, second)
        )
        fourier.restore(first, 0, u, left, v, right)
        if mend is not None:
            first[:, :excess] += mend
        return first

    def norm(self) -> float:
        """The 1-norm: exact while that is cheaper than an estimate."""
        size = len(self.u)
        dtype = self.u.dtype
        if size * dtype.itemsize > _EXACT_NORM_BYTES:
            # The first row.
            top = self.u[0] * np.append(1, -self.v[:0:-1])
            top[1:] += self.v[0] * self.u[:0:-1]
            return estimate_toeplitz_inverse_norm(self.apply, size, dtype, (self.u, top))
        return inverse_one_norm(self._generators, np.empty(2 * size, dtype))

    @lazy
    def _generators(self) -> Array:
        """u, v, and the first rows of the formula's two upper triangular factors."""
        generators = np.empty((4, len(self.u)), self.u.dtype)
        generators[0] = self.u
        generators[1] = self.v
        generators[2, 0] = 1
        generators[3, 0] = 0
        np.negative(self.v[:0:-1], out=generators[2, 1:])
        generators[3, 1:] = self.u[:0:-1]
        return generators

    def fill(self, inverse: Array) -> None:
        """Each row from the one before, in O(n): Trench's recurrence."""
        size = len(self.u)
        for start, stop in progress.slices("Inverse", 0, size, 4 * size):
            inverse_rows(self._generators, inverse, start, stop)

    def diagonal(self) -> Array:
        u, v, left, right = self._generators
        return np.cumsum(u * left + v * right)
