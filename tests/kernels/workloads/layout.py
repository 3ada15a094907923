import numpy as np
from oracles import draw

from toepsolve.kernels.numerics.layout import transpose


def exercise(rng, size, dtype):
    table = draw(rng, (size, 2 * size + 1), dtype)
    transpose(table, np.zeros(table.shape[::-1], dtype), 1, 2 * size)
