"""The split Levinson recursion (Porsani and Ulrych III-C), for real symmetric matrices.

It carries only the symmetric part of the filter, so it needs half the multiplications. Its
three-term recurrence loses more digits than Levinson's, which refinement has to win back.
"""

import numpy as np

from toepsolve import progress
from toepsolve.algorithms.toeplitz.filter_recursion import FilterRecursion, Filters
from toepsolve.arrays import EPSILON, Array
from toepsolve.kernels.toeplitz.levinson import levinson_split, split_polynomial
from toepsolve.numerics.condition import MILD_CONDITION
from toepsolve.numerics.orders import Orders


def _whole(polynomials: Array, degree: int) -> Array:
    half = split_polynomial(polynomials, degree)[:-1]
    return np.concatenate((half, half[: (degree + 1) // 2][::-1]))


class SplitLevinson(FilterRecursion):
    name = "split"
    outdone_past = MILD_CONDITION * EPSILON

    def run(self) -> Filters:
        size, diagonals = self.matrix.size, self.matrix.diagonals
        polynomials = np.zeros((2, size // 2 + 2))
        split_polynomial(polynomials, 0)[0], split_polynomial(polynomials, 1)[0] = 2, 1
        reflection, errors = np.empty(size - 1), np.empty(size)
        errors[0] = diagonals[size - 1]
        reached = 0
        if errors[0]:
            for start, stop in progress.slices("Split Levinson recursion", 1, size, size):
                reached = levinson_split(diagonals, polynomials, reflection, errors, start, stop)
                if reached < stop:
                    break
        forward = np.ones(size)
        if reached == size:
            # (1 - z) a_m = p_(m+1) - (1 + k_m) z p_m
            steps = _whole(polynomials, size)[:-1]
            steps[1:] -= (1 + reflection[-1]) * _whole(polynomials, size - 1)[:-1]
            forward = np.cumsum(steps)
        orders = Orders(errors[: reached + 1], reflection[:reached], reflection[:reached], size)
        return Filters(orders, forward, None)
