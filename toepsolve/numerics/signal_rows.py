"""Signals held one a row: their sizes, and their values over a range of times."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels.numerics.norms import row_peaks
from toepsolve.numerics.scaling import scaled


def overlap(first: range, second: range) -> range:
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def cut(rows: Array, held: range, wanted: range) -> Array:
    """The values at the times wanted, with zeros for those not held."""
    if held == wanted:
        return rows
    values = np.zeros((len(rows), len(wanted)), rows.dtype)
    both = overlap(held, wanted)
    if both:
        known = rows[:, both.start - held.start : both.stop - held.start]
        values[:, both.start - wanted.start : both.stop - wanted.start] = known
    return values


def energies_of(rows: Array) -> Array:
    """Not by BLAS, whose threads would spin on and take the cores from ours."""
    parts = rows.view(float)
    return np.asarray(np.einsum("ij,ij->i", parts, parts))


def peaks_of(rows: Array) -> Array:
    peaks = np.empty(len(rows))
    row_peaks(rows, peaks)
    return peaks


def rows_scaled(rows: Array, exponents: Array) -> Array:
    """Each row times its own power of two."""
    return scaled(rows, exponents[:, None]) if exponents.any() else rows
