"""Answers in exact fractions, for small matrices."""

from fractions import Fraction

import numpy as np


class Gaussian:
    """A complex number whose parts are fractions."""

    def __init__(self, real, imag=0):
        self.real, self.imag = Fraction(real), Fraction(imag)

    def __add__(self, other):
        return Gaussian(self.real + other.real, self.imag + other.imag)

    def __neg__(self):
        return Gaussian(-self.real, -self.imag)

    def __sub__(self, other):
        return self + -other

    def __mul__(self, other):
        real = self.real * other.real - self.imag * other.imag
        return Gaussian(real, self.real * other.imag + self.imag * other.real)

    def __truediv__(self, other):
        square = other.real**2 + other.imag**2
        return self * Gaussian(other.real / square, -other.imag / square)

    def __bool__(self):
        return bool(self.real or self.imag)

    def __complex__(self):
        return complex(self.real, self.imag)

    __radd__, __rmul__ = __add__, __mul__


def exactly(values):
    values = np.asarray(values)
    if values.dtype == object:
        return values.copy()
    if values.dtype.kind == "c":
        numbers = [Gaussian(z.real, z.imag) for z in values.ravel().tolist()]
    else:
        numbers = [Fraction(x) for x in values.ravel().tolist()]
    return np.array(numbers, object).reshape(values.shape)


def rounded(values):
    values = np.asarray(values, object)
    return np.array([complex(x) for x in values.ravel()], complex).reshape(values.shape)


def solve(matrix, rhs):
    """The solutions, one a column, and the determinant; None and 0 if singular."""
    size, table, determinant = len(matrix), np.hstack((exactly(matrix), exactly(rhs))), 1
    for k in range(size):
        best = next((i for i in range(k, size) if table[i, k]), None)
        if best is None:
            return None, 0
        table[[k, best]] = table[[best, k]]
        determinant = (table[k, k] if best == k else -table[k, k]) * determinant
        row = table[k] / table[k, k]
        table -= table[:, k, None] * row
        table[k] = row
    return table[:, size:], determinant


def determinant(matrix):
    return complex(solve(matrix, matrix[:, :0])[1])


def eliminated(table, count):
    """The table after each of its first columns, without pivoting, until a pivot is zero."""
    table = exactly(table)
    for k in range(count):
        if not table[k, k]:
            return
        table = table.copy()
        table[k + 1 :] -= (table[k + 1 :, k] / table[k, k])[:, None] * table[k]
        yield table


def block_orders(column, row):
    """E, and the forward and backward coefficients, up to and with the first singular E.

    The filters act from the left on the matrix whose block (j, i) is R(i-j).
    """
    column, row = exactly(column), exactly(row)
    errors, forward, backward = [column[0]], [], []
    for order in range(1, len(column)):
        blocks = range(order)
        inner = np.block(
            [[column[i - j] if i >= j else row[j - i] for i in blocks] for j in blocks]
        )
        lags = np.hstack(list(column[1 : order + 1])), np.hstack(list(row[order:0:-1]))
        filters, _ = solve(inner.T, -np.vstack(lags).T)
        if filters is None:
            break
        ahead, behind = np.split(filters.T, 2)
        errors.append(column[0] + ahead @ np.vstack(list(row[1 : order + 1])))
        forward.append(ahead[:, -len(ahead) :])
        backward.append(behind[:, : len(ahead)])
    shape = (-1, *column.shape[1:])
    return tuple(rounded(each).reshape(shape) for each in (errors, forward, backward))


def orders(column, row):
    blocks = (np.asarray(side)[:, None, None] for side in (column, row))
    return tuple(each.ravel() for each in block_orders(*blocks))
