"""The direct filters and lag sums, on both sides of their block sizes."""

import numpy as np
import pytest
from oracles import assert_close, draw

from toepsolve.kernels.models.signals import add_lag_sums
from toepsolve.kernels.numerics.products import apply_taps

SHAPES = [(1, 1), (3, 70), (9, 5), (41, 200), (256, 300), (300, 1100), (600, 40)]


@pytest.mark.parametrize(("order", "size"), SHAPES)
def test_any_part_of_a_convolution(variant, dtype, rng, order, size):
    taps, values = draw(rng, order, dtype), draw(rng, size, dtype)
    whole = np.pad(np.convolve(taps, values), (0, 80))
    for lead, stop in ((0, size), (0, len(whole)), (order - 1, order), (order // 2, order + size)):
        part = np.empty(stop - lead, dtype)
        apply_taps(taps, lead, values, part)
        assert_close(part, whole[lead:stop], 1e-14, floor=abs(whole).max())


@pytest.mark.parametrize(("count", "size"), SHAPES)
def test_lag_sums_add_up_over_slices(variant, dtype, rng, count, size):
    x = draw(rng, size, dtype)
    whole = np.pad(np.correlate(x, x, "full")[size - 1 :], (0, count + 7))
    for first in (0, 7):
        sums = np.zeros(count, dtype)
        for start, stop in ((0, size // 30), (size // 30, size)):
            add_lag_sums(x, first, start, stop, sums)
        assert_close(sums, whole[first:][:count], 1e-14, floor=abs(whole[0]))
